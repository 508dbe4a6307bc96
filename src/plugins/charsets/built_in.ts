import { isAscii, utf8 } from "../../bytes.ts";
import type { Charset } from "../plugin.ts";
import { multiByteCharsets } from "./multi_byte.ts";
import { decodeWith, runtimeDecoder } from "./runtime_decoder.ts";

function encodeBytewise(
  text: string,
  highByte: (code: number) => number | undefined,
): Uint8Array | undefined {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) {
    const code = text.charCodeAt(i);
    const byte = code < 128 ? code : highByte(code);
    if (byte === undefined) return undefined;
    bytes[i] = byte;
  }
  return bytes;
}

function invert(name: string): Map<number, number> {
  const decoder = runtimeDecoder(name);
  const bytes = new Map<number, number>();
  // TextDecoder reads some ISO labels as a Windows superset, so skip what that adds.
  for (let byte = /^(iso|tis)/.test(name) ? 160 : 128; decoder && byte < 256; byte++) {
    const code = decodeWith(decoder, Uint8Array.of(byte)).charCodeAt(0);
    // Its KOI8-U is really KOI8-RU, which differs from RFC 2319 at two bytes.
    const disputed = name === "koi8-u" && (byte | 16) === 0xbe;
    if (code >= 160 && code !== 0xfffd && !disputed) bytes.set(code, byte);
  }
  return bytes;
}

/** A single-byte charset whose table comes from the runtime, on first use. */
function singleByte(name: string): Charset {
  let table: Map<number, number> | undefined;
  return {
    name,
    encode: (text) => encodeBytewise(text, (code) => (table ??= invert(name)).get(code)),
  };
}

/** The built-in output charsets. */
export const charsets: Charset[] = [
  { name: "utf-8", encode: utf8 },
  {
    name: "us-ascii",
    aliases: ["ascii"],
    encode: (text) => isAscii(text) ? utf8(text) : undefined,
  },
  {
    name: "iso-8859-1",
    aliases: ["latin1", "latin-1", "l1", "iso8859-1", "iso_8859-1"],
    encode: (text) => encodeBytewise(text, (code) => code < 256 ? code : undefined),
  },
  ...[
    ...[2, 3, 4, 5, 6, 7, 8, "8-i", 9, 10, 11, 13, 14, 15, 16].map((n) => `iso-8859-${n}`),
    ...[874, 1250, 1251, 1252, 1253, 1254, 1255, 1256, 1257, 1258].map((n) => `windows-${n}`),
    ...["ibm866", "koi8-r", "koi8-u", "macintosh", "tis-620", "x-mac-cyrillic"],
  ].map(singleByte),
  ...multiByteCharsets,
];
