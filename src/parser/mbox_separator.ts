import { COLON, isBlank, isVisible } from "../base/ascii.ts";
import { hasTextAt, latin1 } from "../base/bytes.ts";
import { endOfLine } from "../base/lines.ts";

/** Whether a file has an mbox's "From " line before its header, and another, with a header, in its body. */
export function isMboxOfSeveral(
  bytes: Uint8Array,
  headerStart: number,
  bodyStart: number,
): boolean {
  if (!latin1(bytes.subarray(0, headerStart)).includes("From ")) return false;
  for (let at = bodyStart; at < bytes.length;) {
    const next = endOfLine(bytes, at);
    if (hasTextAt(bytes, at, "From ") && startsField(bytes, next)) return true;
    at = next;
  }
  return false;
}

/** Whether a line starts with a name and a colon. White space between them is obsolete, but legal. */
export function startsField(bytes: Uint8Array, start: number): boolean {
  let at = start;
  while (isVisible(bytes[at]) && bytes[at] !== COLON) at++;
  if (at === start) return false;
  while (isBlank(bytes[at])) at++;
  return bytes[at] === COLON;
}
