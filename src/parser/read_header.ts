// Finds the fields of one part's header.
import { isBlank } from "../base/ascii.ts";
import { fromUtf8, latin1 } from "../base/bytes.ts";
import { endOfLine, lineAt, lineEndLengthAt } from "../base/lines.ts";
import type { DelimiterFinder } from "./delimiters.ts";
import { checkParseLimit, type ParseSettings } from "./limits.ts";
import { startsField } from "./mbox_separator.ts";
import type { Document } from "./origin.ts";
import { ReceivedField } from "./received_field.ts";
import { continuesHeader } from "./repairs/stray_lines.ts";

/** What reading a header needs. */
export interface HeaderReader {
  readonly document: Document;
  readonly settings: ParseSettings;
  readonly finder: DelimiterFinder;
}

/** The lines of a part from `start` on, as far as a header may reach. */
function* linesFrom(reader: HeaderReader, start: number, limit: number): Generator<string> {
  const { bytes } = reader.document;
  for (let at = start; at < bytes.length;) {
    const end = endOfLine(bytes, at);
    if (end > limit || reader.finder.match(at, end)) return;
    yield latin1(lineAt(bytes, at));
    at = end;
  }
}

function isStrayInHeader(
  reader: HeaderReader,
  start: number,
  at: number,
  isMessage: boolean,
): boolean {
  if (at === start || lineEndLengthAt(reader.document.bytes, at)) return false;
  const soFar = { lines: [...linesFrom(reader, start, at)], isMessage };
  return continuesHeader(soFar, linesFrom(reader, at, start + reader.settings.maxHeaderSize));
}

/** Reads the fields from `start` on, and gives the offset of the line that ends them. */
export function readHeader(
  reader: HeaderReader,
  start: number,
  isMessage: boolean,
): { fields: ReceivedField[]; headerEnd: number } {
  const { document, finder, settings } = reader;
  const { bytes } = document;
  const offsets = [];
  let runsToBlankLine = false; // Decided once, at the first stray line.
  let at = start;
  while (at < bytes.length && !lineEndLengthAt(bytes, at)) {
    const isField = startsField(bytes, at);
    const isFold = at > start && isBlank(bytes[at]);
    if (!isField && !isFold) {
      runsToBlankLine ||= isStrayInHeader(reader, start, at, isMessage);
      if (!runsToBlankLine) break;
    }
    const end = endOfLine(bytes, at);
    if (finder.match(at, end)) break; // A boundary may hold a colon.
    if (isField) offsets.push(at - start);
    at = end;
    checkParseLimit(settings, "maxHeaderSize", at - start);
  }
  const block = bytes.subarray(start, at);
  // Both give a character a byte, and for ASCII the first is much faster.
  const decoded = fromUtf8(block);
  const text = decoded?.length === block.length ? decoded : latin1(block);
  const fields = offsets.map((offset, index, all) =>
    new ReceivedField(text.slice(offset, all[index + 1]), document)
  );
  return { fields, headerEnd: at };
}
