/** Carriage return. */
export const CR = 13;
/** Line feed. */
export const LF = 10;
/** The hexadecimal digits. */
export const HEX = "0123456789ABCDEF";
/** For each byte, its value as a hexadecimal digit in either case, or -1. */
export const HEX_VALUES: Int8Array = new Int8Array(256).map((_, byte) =>
  byte > 47 && byte < 58 ? byte - 48 : (byte | 32) > 96 && (byte | 32) < 103 ? (byte & 7) + 9 : -1
);
/** No bytes. */
export const EMPTY: Uint8Array = new Uint8Array(0);
/** The most input that one step of a streamed or piecewise job takes. */
export const CHUNK_SIZE = 64 * 1024;
/** The length at which long text is cut up, because V8 is slow to allocate much longer strings. */
export const TEXT_PIECE = 32 * 1024;

let scratch: Uint8Array | undefined;
const encoder = new TextEncoder();
const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Encodes text as UTF-8. */
export function utf8(text: string): Uint8Array<ArrayBuffer> {
  if (text.length > TEXT_PIECE) return encoder.encode(text) as Uint8Array<ArrayBuffer>;
  // `encode` walks the text twice on some runtimes, once just to size its result.
  scratch ??= new Uint8Array(TEXT_PIECE * 3);
  return scratch.slice(0, utf8Into(text, scratch));
}

/** Writes text as UTF-8 at the start of `target`, and returns the byte count. */
export function utf8Into(text: string, target: Uint8Array): number {
  return encoder.encodeInto(text, target).written;
}

/** Decodes UTF-8 exactly, or gives `undefined` for bytes that are not UTF-8. */
export function fromUtf8(bytes: Uint8Array): string | undefined {
  try {
    return strictDecoder.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Reads each byte as the character with the same number. */
export function latin1(bytes: Uint8Array): string {
  let text = "";
  for (const piece of pieces(bytes, 8192)) {
    text += Reflect.apply(String.fromCharCode, null, piece);
  }
  return text;
}

/** Whether text is all ASCII. */
export function isAscii(text: string): boolean {
  return !/[^\0-\x7f]/.test(text);
}

/** Views of `bytes`, in order, none longer than `size`. */
export function pieces(bytes: Uint8Array, size = CHUNK_SIZE): Uint8Array[] {
  if (bytes.length <= size) return [bytes];
  const views = [];
  for (let at = 0; at < bytes.length; at += size) {
    views.push(bytes.subarray(at, at + size));
  }
  return views;
}

/** Joins chunks into a new array. */
export function concat(chunks: readonly Uint8Array[]): Uint8Array<ArrayBuffer> {
  const joined = new Uint8Array(chunks.reduce((sum, chunk) => sum + chunk.length, 0));
  let at = 0;
  for (const chunk of chunks) {
    joined.set(chunk, at);
    at += chunk.length;
  }
  return joined;
}

/** A `DataView` of exactly these bytes. */
export function dataView(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Bytes as lower-case hexadecimal. */
export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
