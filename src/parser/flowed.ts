/** Joins the lines of format=flowed text (RFC 3676 section 4). It takes and gives `\n` line ends. */
export function unwrapFlowed(text: string, deleteSpace: boolean): string {
  const pieces: string[] = [];
  let openDepth = -1; // The quote depth of the paragraph that the last line left open.
  const lines = text.split("\n");
  lines.forEach((line, index) => {
    let depth = 0;
    while (line[depth] === ">") depth++;
    const start = line[depth] === " " ? depth + 1 : depth;
    const content = line.slice(start);
    const isSignature = content === "-- ";
    const isEnd = index === lines.length - 1;
    if (depth !== openDepth || isSignature || (isEnd && !line)) {
      pieces.push(index ? "\n" : "", depth ? line.slice(0, start) : "");
    }
    const flows = content.endsWith(" ") && !isSignature;
    pieces.push(flows && deleteSpace ? content.slice(0, -1) : content);
    openDepth = flows ? depth : -1;
  });
  return pieces.join("");
}
