// Turns a Node stream, or any async iterable of bytes, into a web stream.
import { fail } from "../base/errors.ts";

/** What a Node stream has beside its iterator. */
interface NodeStream {
  readonly readableDidRead?: boolean;
  readonly readableEnded?: boolean;
  on?(event: "error", listener: () => void): unknown;
  destroy?(): unknown;
}

/** Sources that can be read only once. A second use gets the same stream, and so finds it spent. */
const streams = new WeakMap<object, ReadableStream<Uint8Array>>();

/** A stream that reads `source` only as it is pulled. */
export function streamFrom(source: AsyncIterable<unknown>): ReadableStream<Uint8Array> {
  const known = streams.get(source);
  if (known) return known;
  const nodeStream = source as NodeStream;
  // Node ends the process for an error that nobody listens to. The iterator reports it later.
  nodeStream.on?.("error", () => {});

  let iterator: AsyncIterator<unknown> | undefined;
  const stream = new ReadableStream<Uint8Array>({
    async pull(controller): Promise<void> {
      if (!iterator && (nodeStream.readableDidRead || nodeStream.readableEnded)) {
        fail("stream-spent", "content", "its stream was already read; give a new one");
      }
      iterator ??= source[Symbol.asyncIterator]();
      const { done, value } = await iterator.next();
      if (done) controller.close();
      else controller.enqueue(value as Uint8Array); // Whoever reads it checks each chunk.
    },
    cancel(): void {
      nodeStream.destroy?.();
      // Not awaited: a generator finishes only after the step that it is waiting in.
      Promise.resolve(iterator?.return?.()).catch(() => {});
    },
  }, { highWaterMark: 0 });

  if ("next" in source || "pipe" in source) streams.set(source, stream);
  return stream;
}

/** The other way round, since not every browser's streams work with `for await`. */
export async function* chunksOf(stream: ReadableStream<Uint8Array>): AsyncGenerator<Uint8Array> {
  const reader = stream.getReader();
  while (true) {
    const { value } = await reader.read();
    if (!value) return;
    yield value;
  }
}
