import { concat, EMPTY, pieces } from "../bytes.ts";
import { expect, fail, MimeError, reasonOf } from "../errors.ts";
import { asBytes, isAsyncIterable, isBlob, isBytes, isWebStream } from "../values.ts";
import { streamFrom } from "./iterable_stream.ts";

/** What a part can hold. A string is always text, never a path, a URL or base64. */
export type Content =
  | string
  | ArrayBufferView
  | ArrayBuffer
  | Blob
  | ReadableStream<Uint8Array>
  | AsyncIterable<Uint8Array>;

/** Content that must be read asynchronously. Copies of a part share it, so one `load` serves all. */
export interface Deferred {
  readonly source: Blob | ReadableStream<Uint8Array>;
  /** The length, where it is known before reading. */
  readonly size: number | undefined;
  /** Sees every chunk, and throws if the bytes contradict the part's charset. */
  startCheck?: () => (chunk: Uint8Array, last: boolean) => void;
  loading?: Promise<void>;
  bytes?: Uint8Array;
}

/** Content as a part keeps it. */
export type Data = Uint8Array | Deferred;

/** Told of each reader as it opens, so that a waiting read can be cancelled. */
export type OnReader = (reader: ReadableStreamDefaultReader<Uint8Array>) => void;

// Some runtimes give a Blob's whole content as one chunk, so it is read in slices.
const BLOB_SLICE = 1 << 20;

/** Checks content that is not a string. Bytes are kept as a view, not copied. */
export function toData(content: unknown, field: string): Data {
  const bytes = asBytes(content);
  if (bytes) return bytes;
  if (isBlob(content)) return { source: content, size: content.size };
  if (isWebStream(content)) return { source: content, size: undefined };
  checkContent(content, field);
  return { source: streamFrom(content as AsyncIterable<unknown>), size: undefined };
}

/** The bytes, if they are in memory. */
export function bytesOf(data: Data): Uint8Array | undefined {
  return isBytes(data) ? data : data.bytes;
}

/** The bytes, or an error that says how to get them. */
export function requireBytes(data: Data, field: string): Uint8Array {
  return bytesOf(data) ??
    fail("not-loaded", field, "holds a Blob or a stream; await load() first, or use toStream()");
}

/** Fails if a stream is in use or has been read from, which would pass for less content. */
export function checkUnread(source: Blob | ReadableStream<Uint8Array>, field: string): void {
  try {
    // The one standard test for a stream that was read and then released.
    if (isWebStream(source)) new Response(source);
  } catch {
    fail(
      "stream-spent",
      field,
      "its stream was already read; to write twice, await load() first or use a Blob",
    );
  }
}

/** Reads a Blob or a stream in bounded chunks, only as they are asked for, and checks what passes. */
export async function* readSource(
  { source, size, startCheck }: Deferred,
  field: string,
  onReader?: OnReader,
): AsyncGenerator<Uint8Array> {
  checkUnread(source, field);
  const check = startCheck?.();
  let count = 0;
  let start = 0;
  do {
    const stream = isBlob(source)
      ? (source.size > BLOB_SLICE ? source.slice(start, start + BLOB_SLICE) : source).stream()
      : source;
    const reader = stream.getReader();
    onReader?.(reader);
    try {
      for (let next; !(next = await reader.read()).done;) {
        const bytes = asBytes(next.value) ??
          fail("source-failed", field, "its stream must give bytes");
        count += bytes.length;
        for (const piece of pieces(bytes)) {
          check?.(piece, false);
          yield piece;
        }
      }
    } catch (error) {
      if (error instanceof MimeError) throw error;
      fail("source-failed", field, `reading failed: ${reasonOf(error)}`, error);
    } finally {
      reader.cancel().catch(() => {}); // A source that has ended or failed has nothing to stop.
    }
  } while ((start += BLOB_SLICE) < (size ?? 0));
  check?.(EMPTY, true);
  if (count !== (size ?? count)) {
    fail("source-failed", field, "its Blob changed size while it was read");
  }
}

/** Joins chunks. Each is copied as it comes, since a source may reuse its buffer. */
export async function collect(chunks: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const copies = [];
  for await (const chunk of chunks) copies.push(chunk.slice());
  return concat(copies);
}

/** Reads deferred content into memory, once. */
export async function loadData(data: Data, field: string): Promise<void> {
  if (isBytes(data)) return;
  try {
    await (data.loading ??= collect(readSource(data, field)).then((bytes) => {
      data.bytes = bytes;
    }));
  } finally {
    if (!data.bytes) data.loading = undefined; // A Blob may be tried again.
  }
}

/** Whether a value is content that has to be read before its bytes are known. */
export function isReadable(value: unknown): value is Blob | AsyncIterable<Uint8Array> {
  return isBlob(value) || isWebStream(value) || isAsyncIterable(value);
}

/** Refuses a value that is no content. */
export function checkContent(value: unknown, field: string): void {
  const isContent = typeof value === "string" || asBytes(value) || isReadable(value);
  expect(isContent, field, "a string, bytes, a Blob, a stream or an async iterable");
}
