import { EMPTY, pieces, utf8 } from "../bytes.ts";
import {
  bytesOf,
  checkUnread,
  collect,
  type Deferred,
  loadData,
  type OnReader,
  readSource,
} from "../tree/content.ts";
import type { Plan } from "../tree/plan.ts";
import { encodeWhole, startChunks } from "./encode_body.ts";
import { isJob } from "./to_bytes.ts";

const LARGEST_CHUNK = 1 << 17;

/** Bounded copies, since a consumer may change or transfer what it is given. */
function* copies(bytes: Uint8Array): Generator<Uint8Array> {
  for (const piece of pieces(bytes, LARGEST_CHUNK)) yield piece.slice();
}

async function* outputChunks(
  first: Plan,
  makePlan: () => Plan,
  onReader: OnReader,
): AsyncGenerator<Uint8Array> {
  for (const job of first.unread) await loadData(job.data, job.name());
  for (const segment of (first.unread.length ? makePlan() : first).segments) {
    if (!isJob(segment)) {
      yield* copies(typeof segment === "string" ? utf8(segment) : segment);
      continue;
    }
    const deferred = segment.data as Deferred;
    await deferred.loading;
    const bytes = bytesOf(deferred);
    const read = (): AsyncIterable<Uint8Array> => readSource(deferred, segment.name(), onReader);
    if (!segment.encoder.chunked) {
      yield* copies(encodeWhole(segment, bytes ?? await collect(read())));
      continue;
    }
    const encode = startChunks(segment);
    for await (const chunk of bytes ? pieces(bytes) : read()) {
      const encoded = encode(chunk, false);
      if (segment.encoder.encodeInto && encoded.length <= LARGEST_CHUNK) yield encoded;
      else yield* copies(encoded);
    }
    yield* copies(encode(EMPTY, true));
  }
}

/** The output as a stream that reads its sources only as it is pulled. */
export function toStream(makePlan: () => Plan): ReadableStream<Uint8Array<ArrayBuffer>> {
  const plan = makePlan();
  const jobs = plan.segments.filter(isJob).filter(({ data }) =>
    !bytesOf(data) && !(data as Deferred).loading
  );
  for (const job of jobs) checkUnread((job.data as Deferred).source, job.name());

  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  let stopped = false;
  const chunks = outputChunks(plan, makePlan, (opened) => reader = opened);
  const stop = async (reason: unknown): Promise<void> => {
    stopped = true;
    // Cancelling a source that has ended, failed or is locked rejects, harmlessly.
    await Promise.allSettled([
      reader?.cancel(reason),
      ...jobs.map(({ data }) =>
        ((data as Deferred).source as Partial<ReadableStream>).cancel?.(reason)
      ),
    ]);
  };
  return new ReadableStream({
    async pull(controller): Promise<void> {
      try {
        let next;
        do next = await chunks.next(); while (!stopped && next.value?.length === 0);
        if (stopped) return;
        if (next.done) controller.close();
        else controller.enqueue(next.value as Uint8Array<ArrayBuffer>);
      } catch (error) {
        stop(error);
        throw error;
      }
    },
    cancel: stop,
  }, { highWaterMark: 0 });
}
