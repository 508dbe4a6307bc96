import { CR } from "../base/ascii.ts";
import { BARE_LF, hasTrait, NOT_LINES, otherLineEnd } from "../base/lines.ts";
import type { EncodeContext, Encoder } from "./encoder.ts";

const same = (bytes: Uint8Array): Uint8Array => bytes;

/** An encoder that changes nothing. The writer holds its output to the label. */
export function identityEncoder(name: string): Encoder {
  return { name, encode: same, decode: same, chunked: () => same, neverThrows: true };
}

/** The size of bytes sent as plain lines, or `undefined` if they cannot be. */
export function bidAsLines(
  bytes: Uint8Array,
  { text, lineEnding }: EncodeContext,
  alsoForbidden: number,
): number | undefined {
  const forbidden = NOT_LINES | alsoForbidden | (text ? BARE_LF : otherLineEnd(lineEnding));
  if (hasTrait(bytes, forbidden)) return undefined;
  let size = bytes.length;
  if (text && lineEnding === "\n") {
    for (const byte of bytes) if (byte === CR) size--;
  }
  return size;
}
