import type { ErrorCode } from "./error_codes.ts";
import { isError, isRecord } from "./values.ts";

/** How much of a caller's input an error shows. */
const LONGEST_QUOTE = 200;

/** A fault in a message or its input. The text names the field and the cause. */
export class MimeError extends Error {
  /** The class name, kept through minification. */
  override name = "MimeError";
  /** A stable identifier to branch on; docs/errors.md lists them all. */
  readonly code: ErrorCode;
  /** The field at fault, as the caller named it: `replyTo`, `attachments[2]` and so on. */
  readonly field?: string;

  /** Makes an error with a stable `code`. */
  constructor(code: ErrorCode, message: string, options?: ErrorOptions & { field?: string }) {
    super(message, options?.cause === undefined ? undefined : { cause: options.cause });
    this.code = code;
    this.field = options?.field;
  }
}

/** Thrown when a child is attached to a part that cannot hold children. */
export class MultipartConversionError extends MimeError {
  /** The class name, kept through minification. */
  override name = "MultipartConversionError";

  /** Makes the error for a part of the given media type. */
  constructor(contentType: string) {
    super(
      "not-multipart",
      `attach: a ${contentType} part takes no children; put both in a MimeMultipart`,
      { field: "attach" },
    );
  }
}

/** Throws a `MimeError` whose text starts with the field's name. */
export function fail(code: ErrorCode, field: string, problem: string, cause?: unknown): never {
  throw new MimeError(code, `${field}: ${problem}`, { field, cause });
}

/** Throws a `TypeError` that names the field, unless `ok`. */
export function expect(ok: unknown, field: string, what: string): asserts ok {
  if (!ok) throw Object.assign(new TypeError(`${field}: expected ${what}`), { field });
}

/** Runs `build`, so that its errors name the caller's field rather than a header or an option. */
export function inField<T>(field: string, build: () => T): T {
  try {
    return build();
  } catch (error) {
    if (!(error instanceof MimeError || error instanceof TypeError)) throw error;
    const isNamed = error.message.toLowerCase().startsWith(`${field.toLowerCase()}:`);
    const message = isNamed ? error.message : `${field}: ${error.message}`;
    if (error instanceof MimeError) {
      throw new MimeError(error.code, message, { field, cause: error.cause });
    }
    throw Object.assign(new TypeError(message), { field });
  }
}

/** Shows input in an error: escaped, so that it cannot forge a log line, and cut short. */
export function quoted(text: string): string {
  return JSON.stringify(text.length > LONGEST_QUOTE ? text.slice(0, LONGEST_QUOTE) + "…" : text);
}

/** The text of anything thrown. */
export function reasonOf(error: unknown): string {
  return isError(error) ? error.message : String(error);
}

/** Refuses unknown options, so that a misspelling is never ignored. */
export function checkKeys(options: unknown, known: readonly string[], field: string): void {
  expect(isRecord(options), field, "an object");
  for (const key in options) {
    if (!known.includes(key) && (options[key] ?? "") !== "") {
      fail("unknown-field", field, `${quoted(key)} is not supported; use ${known.join(", ")}`);
    }
  }
}

/** Checks an amount that a caller may override. */
export function checkAmount(given: unknown, usual: number, field: string): number {
  const value = given ?? usual;
  expect(typeof value === "number" && value >= 0, field, "a number, 0 or more");
  return value;
}

/** Checks an optional boolean, and gives `undefined` for one that is left out. */
export function checkBoolean(value: unknown, field: string): boolean | undefined {
  expect(typeof (value ?? false) === "boolean", field, "a boolean");
  return (value ?? undefined) as boolean | undefined;
}
