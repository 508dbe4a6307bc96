// An mbox (RFC 4155): messages in a row, each after a line that starts with "From ".
import { isSpace, LF } from "../base/ascii.ts";
import { concat, hasTextAt, latin1, pieces, utf8 } from "../base/bytes.ts";
import { GrowingBytes } from "../base/growing_bytes.ts";
import { endOfLine, lineAt } from "../base/lines.ts";
import { checkText } from "../base/text.ts";
import { isBytes } from "../base/values.ts";
import {
  checkParseLimit,
  type ParseOptions,
  type ParseSettings,
  resolveParseSettings,
} from "../parser/limits.ts";
import { startsField } from "../parser/mbox_separator.ts";
import { parse } from "../parser/parse.ts";
import { BYTE_ORDER_MARK } from "../parser/saved_file.ts";
import type { Message } from "../parts/message.ts";
import { type Content, type Data, readSource, toData } from "../tree/content.ts";

const SEPARATOR = "From ";
/** After the sender, a real separator has a date as C's `asctime` writes it. */
const HAS_TIME = / \d\d?:\d\d(?::\d\d)? (?:\S+ )?\d{4}/;
/** How much must follow the start of a line before it can be judged. */
const LOOK_AHEAD = 2048;
const QUOTE_MARK = 0x3e;

/** Some programs leave "From " in a body unquoted, so the line must have a date or a header below it. */
function isSeparator(bytes: Uint8Array, start: number): boolean {
  if (!hasTextAt(bytes, start, SEPARATOR)) return false;
  const view = bytes.subarray(start, start + LOOK_AHEAD);
  const line = latin1(lineAt(view, 0));
  if (HAS_TIME.test(line)) return true;
  const followsBlankLine = start < 2 || bytes[start - 2] === LF ||
    hasTextAt(bytes, start - 3, "\n\r");
  return followsBlankLine && !/^From\s*:/.test(line) && startsField(view, endOfLine(view, 0));
}

/** A copy with one ">" taken from each ">From " or ">>From " that starts a line. */
function unquote(bytes: Uint8Array): Uint8Array {
  const kept = [];
  let from = 0;
  for (
    let at = bytes.indexOf(QUOTE_MARK);
    at >= 0;
    at = bytes.indexOf(QUOTE_MARK, endOfLine(bytes, at))
  ) {
    let afterMarks = at;
    while (bytes[afterMarks] === QUOTE_MARK) afterMarks++;
    if (bytes[at - 1] !== LF || !hasTextAt(bytes, afterMarks, SEPARATOR)) continue;
    kept.push(bytes.subarray(from, at));
    from = at + 1;
  }
  return concat([...kept, bytes.subarray(from)]);
}

/** An entry's message, without the separator before it and the blank line after it. */
function messageIn(entry: Uint8Array): Uint8Array | undefined {
  const start = isSeparator(entry, 0) ? endOfLine(entry, 0) : 0;
  if (start === 0 && entry.every(isSpace)) return undefined;
  const blankLine = ["\n\n", "\n\r\n"].find((ending) =>
    hasTextAt(entry, entry.length - ending.length, ending)
  );
  return unquote(entry.subarray(start, entry.length - (blankLine ? blankLine.length - 1 : 0)));
}

/** The chunks of a source, and then `undefined` for its end. */
async function* chunksOf(data: Data): AsyncGenerator<Uint8Array | undefined> {
  yield* isBytes(data) ? pieces(data) : readSource(data, "readMbox");
  yield undefined;
}

async function* readMessages(
  data: Data,
  settings: ParseSettings,
  options: ParseOptions,
): AsyncGenerator<Message> {
  const held = new GrowingBytes(0, settings.maxSize);
  let searched = 0; // No separator starts before this offset, apart from one at the very start.
  let isFirst = true;
  for await (const chunk of chunksOf(data)) {
    if (chunk) held.append(chunk);
    if (chunk && held.bytes.length < searched + 2 * LOOK_AHEAD) continue;
    if (isFirst && hasTextAt(held.bytes, 0, BYTE_ORDER_MARK)) held.drop(BYTE_ORDER_MARK.length);
    isFirst = false;
    const { bytes } = held;
    const limit = chunk ? bytes.length - LOOK_AHEAD : bytes.length;
    let entryStart = 0;
    while (searched < limit) {
      searched = Math.min(endOfLine(bytes, searched), limit);
      const startsEntry = bytes[searched - 1] === LF && isSeparator(bytes, searched);
      if (!startsEntry && searched < bytes.length) continue;
      const message = messageIn(bytes.subarray(entryStart, searched));
      entryStart = searched;
      if (message) yield parse(message, options);
    }
    held.drop(entryStart);
    searched -= entryStart;
    // Checked here too, so that one endless message cannot fill the memory. Quoting adds a sixth at most.
    if (searched > settings.maxSize * 7 / 6 + LOOK_AHEAD) {
      checkParseLimit(settings, "maxSize", searched);
    }
  }
}

/**
 * Reads an mbox, holding one message at a time. `options` are those of `parse`,
 * and apply to each message. Leaving the loop early cancels the source.
 *
 * @example
 * ```ts
 * import { readMbox } from "mimewright/inbound";
 *
 * const mbox = new Blob(["From a@example.org Sat Jan  3 01:05:34 2026\nSubject: Hi\n\nHello\n"]);
 * for await (const message of readMbox(mbox)) console.log(message.headers.get("subject"));
 * // → Hi
 * ```
 */
export function readMbox(
  source: Content,
  options: ParseOptions = {},
): AsyncIterableIterator<Message> {
  const data = typeof source === "string"
    ? utf8(checkText(source, "readMbox"))
    : toData(source, "readMbox");
  return readMessages(data, resolveParseSettings(options), options);
}
