// An mbox that was saved as UTF-16 or UTF-32, or with CR line ends, is converted as it streams by.
import { CR, LF } from "../base/ascii.ts";
import { concat, EMPTY, latin1, utf8 } from "../base/bytes.ts";
import { decodeWide, wideEncodingOf } from "../parser/saved_file.ts";

/** Converts the next chunk. It may hold back its end for the next call, unless it is the `last`. */
type Converter = (chunk: Uint8Array, last: boolean) => Uint8Array;

/** How a file was saved, and the way back. */
export interface SavedForm {
  /** Whether it was text, so that 8-bit bodies are UTF-8 whatever their labels say. */
  readonly wasText: boolean;
  readonly convert: Converter;
}

function wideConverter(encoding: string): Converter {
  const unit = encoding.startsWith("utf-16") ? 2 : 4;
  let held = EMPTY;
  return (chunk, last) => {
    const bytes = concat([held, chunk]);
    let end = last ? bytes.length : bytes.length - bytes.length % unit;
    const highByte = bytes[end - (encoding === "utf-16le" ? 1 : 2)];
    const endsInHalfAPair = unit === 2 && highByte >= 0xd8 && highByte <= 0xdb;
    if (endsInHalfAPair && !last) end -= unit;
    held = bytes.subarray(end);
    return utf8(decodeWide(bytes.subarray(0, end), encoding));
  };
}

/** Each line end becomes LF: a lone CR, CRLF, or the CR CR LF of a Windows program in text mode. */
function lineEndConverter(areCrsDoubled: boolean): Converter {
  let wasCr = false;
  return (chunk) => {
    const mended = new Uint8Array(chunk.length);
    let length = 0;
    for (const byte of chunk) {
      const isSurplus = areCrsDoubled ? byte === CR : byte === LF && wasCr;
      if (!isSurplus) mended[length++] = byte === CR ? LF : byte;
      wasCr = byte === CR;
    }
    return mended.subarray(0, length);
  };
}

/** Judges a file by its start, which should hold its first line. */
export function savedFormOf(head: Uint8Array): SavedForm {
  const wide = wideEncodingOf(head);
  const steps = wide ? [wideConverter(wide)] : [];
  const text = wide ? decodeWide(head, wide) : latin1(head);
  const [lineEnd = ""] = /\r\r\n|\r?\n|\r/.exec(text) ?? [];
  if (lineEnd === "\r" || lineEnd === "\r\r\n") steps.push(lineEndConverter(lineEnd !== "\r"));
  return {
    wasText: !!wide,
    convert: (chunk, last) => steps.reduce((bytes, step) => step(bytes, last), chunk),
  };
}
