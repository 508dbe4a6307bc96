import { CR, EQUALS, isBlank, LF } from "../base/ascii.ts";
import { dataView } from "../base/bytes.ts";
import { HEX_VALUES } from "../base/hex.ts";

/** Keeps an `=` that starts no escape, as RFC 2045 section 6.7 advises. */
export function decodeQuotedPrintable(bytes: Uint8Array): Uint8Array {
  const length = bytes.length;
  const out = new Uint8Array(length);
  const input = dataView(bytes);
  const output = dataView(out);
  let at = 0;
  let escapedTo = 0; // White space before this point is data, not padding.
  for (let i = 0; i < length;) {
    // Copies four bytes at a time, up to the next `=`, CR or LF.
    for (; i + 4 < length; i += 4, at += 4) {
      const word = input.getInt32(i, true);
      const equals = word ^ 0x3d3d3d3d;
      output.setInt32(at, word, true);
      // The top bit of the first byte that is `=` or a control, and perhaps of later ones.
      const marks = (equals - 0x01010101 & ~equals | word - 0x0e0e0e0e & ~word) & 0x80808080;
      if (!marks) continue;
      const plain = 31 - Math.clz32(marks & -marks) >> 3;
      i += plain;
      at += plain;
      break;
    }
    const from = i;
    for (; i + 2 < length && bytes[i] === EQUALS; i += 3) {
      const value = HEX_VALUES[bytes[i + 1]] << 4 | HEX_VALUES[bytes[i + 2]];
      if (value < 0) break;
      out[at++] = value;
      escapedTo = at;
    }
    if (i > from) continue;
    const byte = bytes[i++];
    if (byte === EQUALS) {
      let next = i;
      while (next < length && (isBlank(bytes[next]) || bytes[next] === CR)) next++;
      if (next === length || bytes[next] === LF) {
        escapedTo = at;
        i = next + 1;
        continue;
      }
    } else if (byte === CR || byte === LF) {
      while (at > escapedTo && isBlank(out[at - 1])) at--;
    }
    out[at++] = byte;
    if (byte === CR && i < length && bytes[i] === LF) out[at++] = bytes[i++];
  }
  while (at > escapedTo && isBlank(out[at - 1])) at--;
  return out.subarray(0, at);
}
