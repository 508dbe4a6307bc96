import { CR, DEL, LF } from "./ascii.ts";
import { LINE_LIMIT } from "./policy.ts";

/** Trait: a byte above 127. */
export const HIGH_BYTE = 1;
/** Trait: a NUL, a CR on its own or an overlong line, which only `binary` carries. */
export const NOT_LINES = 2;
/** Trait: an LF without a CR. */
export const BARE_LF = 4;
/** Trait: a CRLF. */
export const CRLF = 8;

/** The traits that some bytes have, as flags. Stops early at any of `stopAt`. */
export function scanLines(bytes: Uint8Array, stopAt: number): number {
  const length = bytes.length;
  let traits = 0;
  let lineStart = 0;
  for (let i = 0; i < length; i++) {
    const byte = bytes[i];
    if (byte > CR && byte <= DEL) continue;
    if (byte > DEL) traits |= HIGH_BYTE;
    else if (byte === LF || (byte === CR && bytes[i + 1] === LF)) {
      if (i - lineStart > LINE_LIMIT) traits |= NOT_LINES;
      traits |= byte === LF ? BARE_LF : CRLF;
      if (byte === CR) i++;
      lineStart = i + 1;
    } else if (byte === CR || byte === 0) traits |= NOT_LINES;
    if (traits & stopAt) return traits;
  }
  return length - lineStart > LINE_LIMIT ? traits | NOT_LINES : traits;
}

/** Where the line after the one at `from` starts. */
export function endOfLine(bytes: Uint8Array, from: number): number {
  const lineEnd = bytes.indexOf(LF, from);
  return lineEnd < 0 ? bytes.length : lineEnd + 1;
}

/** The trait of the line end that `lineEnding` is not. */
export function otherLineEnd(lineEnding: string): number {
  return lineEnding === "\n" ? CRLF : BARE_LF;
}

/** Rewrites every LF and CRLF as `lineEnding`. */
export function convertLineEnds(bytes: Uint8Array, lineEnding: string): Uint8Array {
  let size = bytes.length;
  for (let i = 0; i < bytes.length; i++) {
    if (bytes[i] === LF) size += lineEnding.length - (bytes[i - 1] === CR ? 2 : 1);
  }
  const out = new Uint8Array(size);
  for (let i = 0, at = 0; i < bytes.length; i++) {
    const byte = bytes[i];
    if (byte === CR && bytes[i + 1] === LF) continue;
    if (byte === LF && lineEnding !== "\n") out[at++] = CR;
    out[at++] = byte;
  }
  return out;
}

/** The line that starts at `start`, without its line end. */
export function lineAt(bytes: Uint8Array, start: number): Uint8Array {
  let end = endOfLine(bytes, start);
  if (end > start && bytes[end - 1] === LF) end--;
  if (end > start && bytes[end - 1] === CR) end--;
  return bytes.subarray(start, end);
}

/** The length of the line end at an offset; 0 if there is none. */
export function lineEndLengthAt(bytes: Uint8Array, offset: number): number {
  if (bytes[offset] === LF) return 1;
  return bytes[offset] === CR && bytes[offset + 1] === LF ? 2 : 0;
}

/** Whether some bytes have any of these traits. */
export function hasTrait(bytes: Uint8Array, traits: number): boolean {
  return (scanLines(bytes, traits) & traits) !== 0;
}

/** Where the blank line after a header is. */
export function endOfHeader(bytes: Uint8Array): number {
  let end = 0;
  while (end < bytes.length && !lineEndLengthAt(bytes, end)) end = endOfLine(bytes, end);
  return end;
}
