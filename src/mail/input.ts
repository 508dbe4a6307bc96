import { asBytes, utf8 } from "../bytes.ts";
import { base64 } from "../encoders/base64.ts";
import { checkKeys, expect, fail, isRecord, MimeError, quote } from "../errors.ts";
import { defaultRegistry } from "../plugins/default_registry.ts";

const READ_IT = "read the file or URL yourself, and pass it as content";

/** What to do instead, for Nodemailer's fields that have no place here. */
const ADVICE: Record<string, string> = {
  path: READ_IT,
  href: READ_IT,
  raw: "give the source to parse() instead",
  envelope: "pass it to a sender's send() instead",
};

/** Whether an optional field counts as left out. */
export function isAbsent(value: unknown): value is undefined | null | "" {
  // A form whose name and address were left empty.
  if (isRecord(value) && value.address === "") return Object.values(value).every(isAbsent);
  return Array.isArray(value) ? value.every(isAbsent) : (value ?? "") === "";
}

/** Refuses fields that would otherwise be ignored. */
export function checkFields(fields: unknown, known: readonly string[], name: string): void {
  expect(isRecord(fields), name, "an object");
  for (const key in ADVICE) {
    if (fields[key]) fail("unknown-field", name, `"${key}" is not supported; ${ADVICE[key]}`);
  }
  checkKeys(fields, known, name);
}

/** Runs `build`, so that its errors start with the name of the caller's field. */
export function inField<T>(field: string, build: () => T): T {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof Error) || error.message.toLowerCase().startsWith(field.toLowerCase())) {
      throw error;
    }
    const message = `${field}: ${error.message}`;
    throw error instanceof MimeError
      ? new MimeError(error.code, message, error.cause ? { cause: error.cause } : {})
      : error instanceof TypeError
      ? new TypeError(message)
      : error;
  }
}

/** Whether a value is content itself, rather than an object that describes some. */
export function isContent(value: unknown): boolean {
  return !isRecord(value) || !!asBytes(value) || value instanceof Blob ||
    value instanceof ReadableStream || "pipe" in value;
}

function decodeString(text: string, encoding: string): Uint8Array | undefined {
  if (/^(latin1|binary|ascii)$/.test(encoding)) {
    return defaultRegistry.charset(encoding === "ascii" ? encoding : "latin1")!.encode(text);
  }
  const digits = text.replace(/\s+/g, "");
  if (encoding === "hex") {
    if (digits.length % 2 || /[^\da-f]/i.test(digits)) return;
    return new Uint8Array(digits.length / 2).map((_, i) =>
      parseInt(digits.slice(2 * i, 2 * i + 2), 16)
    );
  }
  expect(/^base64(url)?$/.test(encoding), "encoding", "base64, base64url, hex, latin1 or utf8");
  const bare = digits.replace(/==?$/, "");
  if (bare.length % 4 === 1 || /[^\w+/-]/.test(bare)) return;
  return base64.decode!(utf8(bare.replaceAll("-", "+").replaceAll("_", "/")));
}

/** The bytes that a string in `encoding` stands for; any other content as it is. */
export function decodeContent<T>(content: T, encoding?: string | null): T | Uint8Array {
  expect(content !== undefined && content !== null, "content", "a string, bytes or a Blob");
  if (typeof content !== "string" || !encoding || /^utf-?8$/i.test(encoding)) return content;
  return decodeString(content, String(encoding).toLowerCase()) ?? fail(
    "invalid-content",
    "content",
    `${quote(content.slice(0, 40))} is not valid ${encoding}; correct it, or leave out encoding`,
  );
}
