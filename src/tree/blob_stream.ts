// jsdom's Blob has no `stream`, and in older versions no `arrayBuffer` either.
import { streamFrom } from "./iterable_stream.ts";

/** What is used of `FileReader`, which Node's and Workers' types lack. */
interface BlobReader {
  readonly result: unknown;
  readonly error: unknown;
  onload: () => void;
  onerror: () => void;
  readAsArrayBuffer(blob: Blob): void;
}

async function* wholeOf(blob: Blob): AsyncGenerator<unknown> {
  if (typeof blob.arrayBuffer === "function") return yield await blob.arrayBuffer();
  const { FileReader } = globalThis as unknown as { FileReader?: new () => BlobReader };
  if (!FileReader) {
    throw new Error("this Blob has no stream() and no arrayBuffer(); give its bytes");
  }
  yield await new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result);
    reader.onerror = () => reject(reader.error);
    reader.readAsArrayBuffer(blob);
  });
}

/** A Blob's bytes as a stream, by whichever means it has. */
export function streamOfBlob(blob: Blob): ReadableStream<Uint8Array> {
  return typeof blob.stream === "function" ? blob.stream() : streamFrom(wholeOf(blob));
}
