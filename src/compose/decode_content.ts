// Strings that stand for bytes, as the `encoding` of a body or an attachment says.
import { fromBase64 } from "../base/base64_text.ts";
import { isAscii, utf8 } from "../base/bytes.ts";
import { expect, fail, quoted } from "../base/errors.ts";
import { fromHex } from "../base/hex.ts";
import { isSpecificType } from "../parts/attachment.ts";
import { defaultRegistry } from "../plugins/default_registry.ts";

const BASE64_DATA_URL = /^\s*data:([^,]*);base64,/i;

function decodeString(text: string, encoding: string): Uint8Array | undefined {
  switch (encoding) {
    case "ascii":
      return isAscii(text) ? utf8(text) : undefined;
    case "latin1":
    case "binary":
      return defaultRegistry.charset("latin1")!.encode(text);
    case "hex":
      return fromHex(text.replace(/\s+/g, ""));
  }
  const isBase64 = encoding === "base64" || encoding === "base64url";
  expect(isBase64, "encoding", "base64, base64url, hex, latin1 or utf8");
  return fromBase64(text);
}

/** Whether an `encoding` says no more than that a string is text. */
export function isTextEncoding(encoding: string): boolean {
  return /^utf-?8$/i.test(encoding);
}

/** The bytes that a string stands for, with the type that a `data:` URL gives; other content as it is. */
export function decodeContent<T>(
  content: T,
  encoding?: string | null,
): { content: T | Uint8Array; urlType?: string } {
  expect(content !== undefined && content !== null, "content", "a string, bytes or a Blob");
  if (typeof content !== "string" || !encoding || isTextEncoding(encoding)) return { content };
  const name = String(encoding).toLowerCase();
  const dataUrl = name.startsWith("base64") ? BASE64_DATA_URL.exec(content) : null;
  const [prefix = "", type = ""] = dataUrl ?? [];
  const bytes = decodeString(content.slice(prefix.length), name);
  if (!bytes) {
    const start = quoted(content.slice(0, 40));
    // Leaving the encoding out would attach a URL's text in place of its file.
    const advice = /^\s*data:/i.test(content) ? "" : ", or leave out encoding if it is plain text";
    fail("invalid-content", "content", `${start} is not valid ${encoding}; correct it${advice}`);
  }
  return { content: bytes, urlType: isSpecificType(type.split(";")[0]) ? type : undefined };
}
