import { concat, HEX_VALUES, isAscii, latin1, utf8 } from "../bytes.ts";
import { base64 } from "../encoders/base64.ts";
import { decodeText } from "../plugins/decode_text.ts";
import type { Registry } from "../plugins/registry.ts";
import { decodeUtf7, isUtf7 } from "./utf7.ts";

/** An RFC 2047 word. Spaces inside it are against the rules, but common. */
export const ENCODED_WORD = /=\?([^?\s]*)\?([bq])\?([^?]*)\?=/gi;

/** The bytes of a string that has a character for each. */
export function fromLatin1(text: string): Uint8Array {
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return bytes;
}

/** Resolves escapes that are `mark` and two hex digits, and keeps a `mark` that starts none. */
export function unescapeBytes(text: string, mark: "=" | "%"): Uint8Array {
  const bytes = isAscii(text) ? fromLatin1(text) : utf8(text);
  const escape = mark.charCodeAt(0);
  let length = 0;
  for (let i = 0; i < bytes.length; i++) {
    const value = bytes[i] === escape && i + 2 < bytes.length
      ? HEX_VALUES[bytes[i + 1]] << 4 | HEX_VALUES[bytes[i + 2]]
      : -1;
    bytes[length++] = value >= 0 ? value : bytes[i];
    if (value >= 0) i += 2;
  }
  return bytes.slice(0, length);
}

/** Decodes pieces of text together, since senders cut characters between them. */
export function decodePieces(pieces: Uint8Array[], charset: string, registry: Registry): string {
  let bytes = pieces.length === 1 ? pieces[0] : concat(pieces);
  if (/2022/.test(charset)) {
    // Each piece ends by shifting to ASCII, and decoders refuse two shifts in a row.
    // deno-lint-ignore no-control-regex
    bytes = fromLatin1(latin1(bytes).replace(/\x1b\([BJ](?=\x1b)/g, ""));
  }
  const text = decodeText(bytes, charset, registry);
  return isUtf7(charset) ? decodeUtf7(text) : text;
}

/** The text of an undamaged UTF-8 word, without the cost of byte arrays; else `undefined`. */
function decodeWholeWord(data: string, isB: boolean): string | undefined {
  if (data.includes("%")) return;
  try {
    return decodeURIComponent(isB ? escape(atob(data)) : data.replaceAll("=", "%"));
  } catch {
    return undefined;
  }
}

/** Decodes the RFC 2047 words in some text. */
export function decodeWords(text: string, registry: Registry): string {
  if (!text.includes("=?")) return text;
  let decoded = "";
  let run: Uint8Array[] = [];
  let runCharset = "";
  const flush = (): void => {
    if (run.length) decoded += decodePieces(run, runCharset, registry);
    run = [];
  };
  let end = 0;
  for (const word of text.matchAll(ENCODED_WORD)) {
    const gap = text.slice(end, word.index);
    const charset = word[1].split("*")[0].toLowerCase(); // RFC 2231 section 5 adds a language.
    const adjoins = end > 0 && !/[^ \t]/.test(gap);
    if (!adjoins || charset !== runCharset) flush();
    if (!adjoins) decoded += gap;
    runCharset = charset;
    const isB = word[2] === "B" || word[2] === "b";
    const data = isB ? word[3] : word[3].replaceAll("_", " ");
    const isUtf8 = charset === "utf-8" && !registry.charset(charset)?.decode;
    const whole = isUtf8 && !run.length ? decodeWholeWord(data, isB) : undefined;
    if (whole !== undefined) decoded += whole;
    else run.push(isB ? base64.decode!(utf8(data)) : unescapeBytes(data, "="));
    end = word.index + word[0].length;
  }
  flush();
  return decoded + text.slice(end);
}
