/** One line of format=flowed text. */
interface FlowedLine {
  /** Its quote marks, with the space that may follow them. */
  readonly prefix: string;
  readonly depth: number;
  readonly content: string;
}

/** The line above a signature ends in a space, but does not flow (RFC 3676 section 4.3). */
const SIGNATURE_MARK = "-- ";

function readFlowedLine(line: string): FlowedLine {
  let depth = 0;
  while (line[depth] === ">") depth++;
  // Senders put a space before a line that would otherwise start with one, or with "From ".
  const start = line[depth] === " " ? depth + 1 : depth;
  return { prefix: depth ? line.slice(0, start) : "", depth, content: line.slice(start) };
}

/** Joins the lines of format=flowed text (RFC 3676 section 4). It takes and gives `\n` line ends. */
export function unwrapFlowed(text: string, deleteSpace: boolean): string {
  const output: string[] = [];
  let openDepth: number | undefined; // The quote depth of the paragraph that the last line left open.
  const lines = text.split("\n");
  lines.forEach((line, index) => {
    const { prefix, depth, content } = readFlowedLine(line);
    const isFinalLineEnd = index === lines.length - 1 && line === "";
    const continues = depth === openDepth && content !== SIGNATURE_MARK && !isFinalLineEnd;
    if (!continues) output.push(index > 0 ? "\n" + prefix : prefix);
    const flows = content.endsWith(" ") && content !== SIGNATURE_MARK;
    output.push(flows && deleteSpace ? content.slice(0, -1) : content);
    openDepth = flows ? depth : undefined;
  });
  return output.join("");
}
