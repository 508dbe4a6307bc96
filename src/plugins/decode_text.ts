import { fromUtf8, TEXT_PIECE } from "../bytes.ts";
import { endOfLine } from "../lines.ts";
import { withLf } from "../text.ts";
import { callPlugin } from "./plugin.ts";
import type { Registry } from "./registry.ts";
import { decodeWith, runtimeDecoder } from "./runtime_decoder.ts";

/** Decodes bytes in a named charset, or gives `undefined` if nobody knows it. */
export function decodeCharset(
  bytes: Uint8Array,
  label: string,
  registry: Registry,
): string | undefined {
  const charset = registry.charset(label);
  if (charset?.decode) {
    return callPlugin(
      charset,
      "charset",
      () => charset.decode!(bytes),
      (text) => typeof text === "string",
    );
  }
  const name = charset?.name;
  // Text that is falsely labelled ASCII is most often UTF-8.
  const text = name === "utf-8" || name === "us-ascii" ? fromUtf8(bytes) : undefined;
  if (text !== undefined) return text;
  if (/^utf-?16$/i.test(label)) return decodeUnlabelled(bytes, "utf-16be"); // RFC 2781 section 4.3
  const decoder = runtimeDecoder(label);
  return decoder && decodeWith(decoder, bytes);
}

/** Decodes bytes by their byte-order mark; else as `assumed`, UTF-8 or windows-1252. */
export function decodeUnlabelled(bytes: Uint8Array, assumed?: string): string {
  const mark = bytes[0] << 8 | bytes[1];
  const utf16 = mark === 0xfffe ? "utf-16le" : mark === 0xfeff && "utf-16be";
  if (utf16) return decodeWith(runtimeDecoder(utf16)!, bytes.subarray(2));
  return (assumed ? undefined : fromUtf8(bytes)) ??
    decodeWith(runtimeDecoder(assumed ?? "windows-1252")!, bytes);
}

/** Decodes bytes as well as can be done, whatever the label. */
export function decodeText(
  bytes: Uint8Array,
  label: string | undefined,
  registry: Registry,
): string {
  return (label ? decodeCharset(bytes, label, registry) : undefined) ?? decodeUnlabelled(bytes);
}

/** Decodes a body, and gives it `\n` line ends. */
export function decodeLines(
  bytes: Uint8Array,
  label: string | undefined,
  registry: Registry,
): string {
  // UTF-8 can be cut at any line end, which saves making one very long string twice.
  const step = label?.toLowerCase() === "utf-8" ? TEXT_PIECE : bytes.length;
  const pieces = [];
  for (let start = 0; start < bytes.length;) {
    const end = endOfLine(bytes, start + step);
    pieces.push(withLf(decodeText(bytes.subarray(start, end), label, registry)));
    start = end;
  }
  return pieces.join("");
}
