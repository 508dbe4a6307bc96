// Reads a CSV file as spreadsheets save it (RFC 4180, with commas, semicolons or tabs).

/** A row's cells, by their columns' names in lower case. */
export type Row = Record<string, string>;

function decode(bytes: Uint8Array): string {
  if (bytes[0] === 0xff) return new TextDecoder("utf-16le").decode(bytes);
  if (bytes[0] === 0xfe) return new TextDecoder("utf-16be").decode(bytes);
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(bytes);
  } catch {
    // Guessing the code page could put a wrong name on an invoice.
    throw new Error("the file is not UTF-8; save it as CSV UTF-8");
  }
}

function recordsIn(text: string, separator: string): string[][] {
  const cell = new RegExp(
    ` *(?:"((?:[^"]|"")*)" *|([^${separator}\\n]*))([${separator}\\n])`,
    "gy",
  );
  const records: string[][] = [[]];
  for (const [, inQuotes, bare, end] of text.matchAll(cell)) {
    records[records.length - 1].push((inQuotes?.replaceAll('""', '"') ?? bare).trim());
    if (end === "\n") records.push([]);
  }
  return records.filter((cells) => cells.some(Boolean));
}

/** The rows below the first line that names all of `columns`. */
export function readCsv(bytes: Uint8Array, columns: readonly string[]): Row[] {
  const text = decode(bytes).replace(/\r\n?/g, "\n") + "\n";
  const namesIn = (cells: string[]): string[] => cells.map((cell) => cell.toLowerCase());
  for (const separator of ",;\t") {
    const records = recordsIn(text, separator);
    const head = records.findIndex((cells) =>
      columns.every((name) => namesIn(cells).includes(name))
    );
    if (head < 0) continue;
    const names = namesIn(records[head]);
    return records.slice(head + 1).map((cells) => {
      if (cells.slice(names.length).some(Boolean)) {
        throw new Error(`a row has too many cells: ${cells}`);
      }
      return Object.fromEntries(names.map((name, at) => [name, cells[at] ?? ""]));
    });
  }
  throw new Error(`no line of the file names the columns ${columns.join(", ")}`);
}
