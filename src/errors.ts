/** A fault in a message or its input. The text names the field and the cause. */
export class MimeError extends Error {
  /** The class name, kept through minification. */
  override name = "MimeError";
  /** A stable identifier to branch on; docs/errors.md lists them all. */
  readonly code: string;

  /** Makes an error with a stable `code`. */
  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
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
    );
  }
}

/** Throws a `MimeError` whose text starts with the field's name. */
export function fail(code: string, field: string, problem: string, cause?: unknown): never {
  throw new MimeError(code, `${field}: ${problem}`, cause ? { cause } : {});
}

/** Throws a `TypeError` that names the field, unless `ok`. */
export function expect(ok: unknown, field: string, what: string): asserts ok {
  if (!ok) throw new TypeError(`${field}: expected ${what}`);
}

/** Shows input in an error: escaped, so that it cannot forge a log line, and cut short. */
export function quote(text: string): string {
  return JSON.stringify(text.length > 200 ? text.slice(0, 200) + "…" : text);
}

/** The text of anything thrown. */
export function reasonOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Whether a value is an object with named members. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && !!value && !Array.isArray(value);
}

/** Refuses unknown options, so that a misspelling is never ignored. */
export function checkKeys(options: unknown, known: readonly string[], field: string): void {
  expect(isRecord(options), field, "an object");
  for (const key in options) {
    if (!known.includes(key) && (options[key] ?? "") !== "") {
      fail("unknown-field", field, `${quote(key)} is not supported; use ${known.join(", ")}`);
    }
  }
}

/** Checks an amount that a caller may override. */
export function checkAmount(given: unknown, usual: number, field: string): number {
  const value = given ?? usual;
  expect(typeof value === "number" && value >= 0, field, "a number, 0 or more");
  return value;
}
