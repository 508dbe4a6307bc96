import { CR, EQUALS, isBlank, isVisible, LF, SPACE } from "../ascii.ts";
import { concat, dataView, EMPTY } from "../bytes.ts";
import { HEX, HEX_VALUES } from "../hex.ts";
import type { EncodeContext, Encoder } from "./encoder.ts";

/** Where a run stopped, so that the next chunk carries on from there. */
interface Position {
  column: number;
  read: number;
}

/** A byte's output, low byte first, with the length of that in the top byte. */
function formOfByte(byte: number): number {
  if (byte === CR) return 127 << 24; // Fits no line, so that it is always looked at on its own.
  if (isBlank(byte) || (isVisible(byte) && byte !== EQUALS)) return 1 << 24 | byte;
  return 3 << 24 | HEX.charCodeAt(byte & 15) << 16 | HEX.charCodeAt(byte >> 4) << 8 | EQUALS;
}

const FORMS = new Int32Array(256).map((_, byte) => formOfByte(byte));

/**
 * Encodes up to `limit` and returns the output size. Without a `target` it
 * only counts, so a bid cannot differ from the output.
 */
function run(
  bytes: Uint8Array,
  target: Uint8Array | undefined,
  context: EncodeContext,
  limit = bytes.length,
  position: Position = { column: 0, read: 0 },
): number {
  const forms = FORMS;
  const input = dataView(bytes);
  const output = target && dataView(target);
  const length = bytes.length;
  const text = context.text;
  const breakSize = context.lineEnding.length;
  const width = context.maxLineLength - 1; // The last column is kept for a soft break.
  // Each store below writes four bytes, so it needs more output to follow it.
  const lastGroup = limit - 12;
  let at = 0;
  let lineEnd = width - position.column;
  let i = 0;
  while (i < limit) {
    // Four bytes at a time with no branch on their values, while they fit the line.
    const from = i;
    for (; i < lastGroup; i += 4) {
      const word = input.getInt32(i, true);
      const a = forms[word & 255];
      const b = forms[word >> 8 & 255];
      const c = forms[word >> 16 & 255];
      const d = forms[word >>> 24];
      const afterA = at + (a >> 24) | 0;
      const afterB = afterA + (b >> 24) | 0;
      const afterC = afterB + (c >> 24) | 0;
      const afterD = afterC + (d >> 24) | 0;
      if (afterD > lineEnd) break;
      if (output) {
        output.setInt32(at, a, true);
        output.setInt32(afterA, b, true);
        output.setInt32(afterB, c, true);
        output.setInt32(afterC, d, true);
      }
      at = afterD;
    }
    // A blank may turn out to end its line, so it takes the careful way.
    if (i > from && bytes[i] === CR && isBlank(bytes[i - 1])) {
      i--;
      at--;
    }
    for (; i < limit; i++) {
      const byte = bytes[i];
      const hardBreak = byte === CR && text && i + 1 < length && bytes[i + 1] === LF;
      const literal = byte > SPACE
        ? forms[byte] >> 24 === 1
        // Rule 3: transports strip white space from the end of a line.
        : isBlank(byte) && i + 1 < length && bytes[i + 1] !== CR;
      if (hardBreak || at + (literal ? 1 : 3) > lineEnd) {
        if (target) {
          target[at] = EQUALS;
          const next = hardBreak ? at : at + 1;
          target[next] = CR;
          target[next + breakSize - 1] = LF;
        }
        at += breakSize + (hardBreak ? 0 : 1);
        lineEnd = at + width;
        if (hardBreak) i += 2;
        break;
      }
      if (target) {
        target[at] = literal ? byte : EQUALS;
        if (!literal) {
          target[at + 1] = HEX.charCodeAt(byte >> 4);
          target[at + 2] = HEX.charCodeAt(byte & 15);
        }
      }
      at += literal ? 1 : 3;
    }
  }
  position.column = width - (lineEnd - at);
  position.read = i;
  return at;
}

/** Keeps an `=` that starts no escape, as RFC 2045 section 6.7 advises. */
function decode(bytes: Uint8Array): Uint8Array {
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

/** Quoted-printable (RFC 2045 section 6.7). */
export const quotedPrintable: Encoder = {
  name: "quoted-printable",
  encode(bytes, context) {
    const target = new Uint8Array(run(bytes, undefined, context));
    run(bytes, target, context);
    return target;
  },
  encodeInto: (bytes, target, context) => run(bytes, target, context),
  decode,
  bid: (bytes, context) => run(bytes, undefined, context),
  chunked(context) {
    const position = { column: 0, read: 0 };
    let rest = EMPTY;
    return (chunk, last) => {
      const bytes = concat([rest, chunk]);
      // One byte is held back: a space or a CR depends on what follows it.
      const limit = bytes.length - (last ? 0 : 1);
      const target = new Uint8Array(run(bytes, undefined, context, limit, { ...position }));
      run(bytes, target, context, limit, position);
      rest = bytes.slice(position.read);
      return target;
    };
  },
};

/** Whether quoted-printable text has a line end that is part of its content. */
export function hasHardBreak(text: string): boolean {
  return /(?<!=\r?)\n/.test(text);
}
