import { concat, CR, dataView, EMPTY, LF } from "../bytes.ts";
import type { EncodeContext, Encoder } from "./encoder.ts";

const EQUALS = 61;
const HEX = "0123456789ABCDEF";

/** Where a run stopped, so that the next chunk carries on from there. */
interface Position {
  column: number;
  read: number;
}

const isBlank = (byte: number): boolean => byte === 32 || byte === 9;

/** Whether four bytes are all printable ASCII other than `=`. */
function allLiteral(word: number): boolean {
  const equals = word ^ 0x3d3d3d3d;
  return ((word | word + 0x01010101 | word - 0x20202020 | equals - 0x01010101) & 0x80808080) === 0;
}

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
  const input = dataView(bytes);
  const output = target && dataView(target);
  const length = bytes.length;
  const text = context.text;
  const breakSize = context.lineEnding.length;
  const width = context.maxLineLength - 1; // The last column is kept for a soft break.
  let at = 0;
  let lineStart = -position.column;
  let i = 0;
  while (i < limit) {
    const from = i;
    const lastWord = Math.min(limit, i + width - (at - lineStart)) - 4;
    for (; i <= lastWord; i += 4, at += 4) {
      const word = input.getInt32(i, true);
      if (!allLiteral(word)) break;
      output?.setInt32(at, word, true);
    }
    // A space may turn out to end its line, so it takes the careful way.
    if (i > from && (i === limit || bytes[i] === CR) && bytes[i - 1] === 32) {
      i--;
      at--;
    }
    for (const end = Math.min(limit, i + 4); i < end;) {
      const byte = bytes[i];
      const hardBreak = byte === CR && text && i + 1 < length && bytes[i + 1] === LF;
      const literal = byte > 32
        ? byte < 127 && byte !== EQUALS
        // Rule 3: transports strip white space from the end of a line.
        : isBlank(byte) && i + 1 < length && bytes[i + 1] !== CR;
      if (hardBreak || at - lineStart + (literal ? 1 : 3) > width) {
        if (target) {
          target[at] = EQUALS;
          const next = hardBreak ? at : at + 1;
          target[next] = CR;
          target[next + breakSize - 1] = LF;
        }
        lineStart = at += breakSize + (hardBreak ? 0 : 1);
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
      i++;
    }
  }
  position.column = at - lineStart;
  position.read = i;
  return at;
}

function hexValue(byte: number): number {
  if (byte >= 48 && byte <= 57) return byte - 48;
  const letter = byte | 32;
  return letter >= 97 && letter <= 102 ? letter - 87 : -1;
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
    for (; i + 4 < length; i += 4, at += 4) {
      const word = input.getInt32(i, true);
      if (!allLiteral(word)) break;
      output.setInt32(at, word, true);
    }
    let byte = bytes[i++];
    while (byte > CR && byte !== EQUALS && i < length) {
      out[at++] = byte;
      byte = bytes[i++];
    }
    if (byte === EQUALS) {
      const value = i + 1 < length ? hexValue(bytes[i]) << 4 | hexValue(bytes[i + 1]) : -1;
      if (value >= 0) {
        out[at++] = value;
        escapedTo = at;
        i += 2;
        continue;
      }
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
