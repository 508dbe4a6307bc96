// Base64 on one line, as JSON and headers have it.
import { fromUtf8, utf8 } from "../base/bytes.ts";
import { base64, type Native } from "./base64.ts";
import { decodeBase64 } from "./base64_decode.ts";

interface NodeBuffer {
  from(buffer: ArrayBufferLike, offset: number, length: number): {
    toString(encoding: "base64"): string;
  };
}

const BASE64_PADDING = /==?$/;
const NOT_BASE64_OR_URL_SAFE = /[^\w+/-]/;

/** Standard base64 on one line, by the runtime's own encoder where it has one. */
export function toBase64(bytes: Uint8Array): string {
  if ("toBase64" in Uint8Array.prototype) return (bytes as Native).toBase64();
  const { Buffer } = globalThis as { Buffer?: NodeBuffer };
  if (Buffer) return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
  const maxLineLength = (bytes.length + 3) * 2;
  const context = { lineEnding: "\n", maxLineLength, allow8bit: false, text: false } as const;
  return fromUtf8(base64.encode(bytes, context).subarray(0, -1))!;
}

/** The bytes of base64 or base64url, with or without padding; `undefined` if it is neither. */
export function fromBase64(text: string): Uint8Array<ArrayBuffer> | undefined {
  const digits = text.replace(/\s+/g, "").replace(BASE64_PADDING, "");
  if (digits.length % 4 === 1 || NOT_BASE64_OR_URL_SAFE.test(digits)) return undefined;
  return decodeBase64(utf8(digits.replaceAll("-", "+").replaceAll("_", "/")));
}
