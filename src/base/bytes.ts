import { DEL } from "./ascii.ts";

/** No bytes. */
export const EMPTY: Uint8Array = new Uint8Array(0);
/** The most input that one step of a streamed or piecewise job takes. */
const CHUNK_SIZE = 64 * 1024;
/** The length at which long text is cut up, because V8 is slow to allocate much longer strings. */
export const TEXT_PIECE = 32 * 1024;
/** The most bytes of UTF-8 that one unit of a string can take. */
export const MOST_UTF8_PER_UNIT = 3;
/** A safe count of arguments for one call. */
const MOST_ARGUMENTS = 8192;
const SMALLEST_SCRATCH = 1024;
/** Up to this length, a loop is quicker than a pattern. */
const SHORT_TEXT = 128;

let scratch = EMPTY;
const encoder = new TextEncoder();
const strictDecoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** Encodes text as UTF-8. */
export function utf8(text: string): Uint8Array<ArrayBuffer> {
  if (text.length > TEXT_PIECE) return encoder.encode(text) as Uint8Array<ArrayBuffer>;
  // `encode` walks the text twice on some runtimes, once just to size its result.
  const room = text.length * MOST_UTF8_PER_UNIT;
  if (scratch.length < room) scratch = new Uint8Array(Math.max(room * 2, SMALLEST_SCRATCH));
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
  if (bytes.length <= MOST_ARGUMENTS) return Reflect.apply(String.fromCharCode, null, bytes);
  let text = "";
  for (const piece of pieces(bytes, MOST_ARGUMENTS)) text += latin1(piece);
  return text;
}

/** The bytes of a string that has a character for each. */
export function fromLatin1(text: string): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** Whether text is all ASCII. */
export function isAscii(text: string): boolean {
  const head = Math.min(text.length, SHORT_TEXT);
  for (let i = 0; i < head; i++) if (text.charCodeAt(i) > DEL) return false;
  return head === text.length || !/[^\0-\x7f]/.test(text);
}

/** Whether `bytes` has this ASCII text at an offset. */
export function hasTextAt(bytes: Uint8Array, offset: number, text: string): boolean {
  for (let i = 0; i < text.length; i++) {
    if (bytes[offset + i] !== text.charCodeAt(i)) return false;
  }
  return true;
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
