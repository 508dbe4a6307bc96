// Tells what kind of value a caller gave. `instanceof` cannot: under Jest, in an iframe or in
// `node:vm`, the same built-in class exists twice.

function hasTag(value: unknown, tag: string): boolean {
  return typeof value === "object" && Object.prototype.toString.call(value) === `[object ${tag}]`;
}

/** Whether a value is an object with named members. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Whether a value is a `Date`, valid or not. */
export function isDate(value: unknown): value is Date {
  return hasTag(value, "Date");
}

/** Whether a value is a `URL`. */
export function isUrl(value: unknown): value is URL {
  return hasTag(value, "URL");
}

/** Whether a value is an `Error`. */
export function isError(value: unknown): value is Error {
  return value instanceof Error || hasTag(value, "Error");
}

/** Whether a value is a `Blob` or a `File`. */
export function isBlob(value: unknown): value is Blob {
  return hasTag(value, "Blob") || hasTag(value, "File");
}

/** Whether a value is a web `ReadableStream`. */
export function isWebStream(value: unknown): value is ReadableStream<Uint8Array> {
  return isRecord(value) && typeof value.getReader === "function";
}

/** Whether `for await` can read a value, as it can a Node stream. */
export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return isRecord(value) && Symbol.asyncIterator in value;
}

/** Picks the bytes out of a union whose other members are not views. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value);
}

/**
 * A plain view of any buffer or view; `undefined` for anything else. Node's
 * `Buffer` is rewrapped too, because its `slice` does not copy.
 */
export function asBytes(value: unknown): Uint8Array | undefined {
  if (!ArrayBuffer.isView(value)) {
    return hasTag(value, "ArrayBuffer") ? new Uint8Array(value as ArrayBuffer) : undefined;
  }
  if (value.constructor === Uint8Array) return value as Uint8Array;
  return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
}

/** Bytes that `Blob` and `Response` take. Only a view of shared memory needs a copy for that. */
export function unshared(bytes: Uint8Array): Uint8Array<ArrayBuffer> {
  const isShared = hasTag(bytes.buffer, "SharedArrayBuffer");
  return isShared ? bytes.slice() : bytes as Uint8Array<ArrayBuffer>;
}

/** Adds a value to a set, and says whether it was new there. */
export function addIfNew<T>(seen: Set<T>, value: T): boolean {
  if (seen.has(value)) return false;
  seen.add(value);
  return true;
}

/** Appends any number of items. `push(...items)` overflows the stack on a long list. */
export function pushAll<T>(list: T[], items: readonly T[]): void {
  for (const item of items) list.push(item);
}

/** A list, or `undefined` for an empty one, which JSON then leaves out. */
export function unlessEmpty<T>(list: T[]): T[] | undefined {
  return list.length ? list : undefined;
}

/** An object without the members that are `undefined`, so that spreading it overrides nothing with them. */
export function withoutUndefined<T extends object>(members: T): T {
  return Object.fromEntries(
    Object.entries(members).filter(([, value]) => value !== undefined),
  ) as T;
}

/** A value that is worked out when it is first asked for. */
export function lazy<T extends object | string>(make: () => T): () => T {
  let value: T | undefined;
  return () => {
    value ??= make();
    return value;
  };
}
