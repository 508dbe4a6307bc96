// Content-Type and Content-Disposition as careless senders write them.
import { oneLine } from "../../base/text.ts";
import { decodeWords } from "../decode_words.ts";
import type { Reading } from "../reading.ts";

const VALUE_THEN_PARAMETER = /^([^\s;=]+)\s+(?=[\w*-]+=)/;
const STARTS_WITH_PARAMETER = /^[\w*-]+\s*=/;

/** `text/plain charset=utf-8`: the first semicolon is missing. */
export function addFirstSemicolon(text: string): string {
  return text.replace(VALUE_THEN_PARAMETER, "$1; ");
}

/** Some libraries encode a whole disposition as if it were a subject, for the sake of its file name. */
export function decodeWholeDisposition(text: string, reading: Reading): string {
  if (!text.startsWith("=?")) return text;
  reading.report("invalid-disposition", "the disposition is encoded whole");
  return oneLine(decodeWords(text, reading));
}

/** `filename="a.txt"` with no type before it is a file (RFC 2183 section 2.8). */
export function addDispositionType(text: string, { report }: Reading): string {
  if (!STARTS_WITH_PARAMETER.test(text)) return text;
  report("invalid-disposition", "the disposition has no type, and is read as an attachment");
  return `attachment; ${text}`;
}
