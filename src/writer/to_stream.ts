import { EMPTY, pieces, utf8 } from "../bytes.ts";
import {
  bytesOf,
  checkUnread,
  chunksOf,
  collect,
  type Deferred,
  loadData,
  type OnReader,
} from "../tree/content.ts";
import type { Job, Plan } from "../tree/plan.ts";
import { encodeWhole, startChunks } from "./encode_body.ts";
import { isJob } from "./to_bytes.ts";

async function* encodeChunks(job: Job, onReader: OnReader): AsyncGenerator<Uint8Array> {
  const chunks = chunksOf(job.data, job.name(), onReader);
  if (!job.encoder.chunked) {
    yield encodeWhole(job, bytesOf(job.data) ?? await collect(chunks));
    return;
  }
  const encode = startChunks(job);
  for await (const chunk of chunks) yield encode(chunk, false);
  yield encode(EMPTY, true);
}

async function* outputChunks(
  first: Plan,
  makePlan: () => Plan,
  onReader: OnReader,
): AsyncGenerator<Uint8Array> {
  for (const job of first.unread) await loadData(job.data, job.name());
  for (const segment of (first.unread.length ? makePlan() : first).segments) {
    if (typeof segment === "string") yield utf8(segment);
    else {
      for await (const bytes of isJob(segment) ? encodeChunks(segment, onReader) : [segment]) {
        // Copies, since a consumer may change or transfer what it is given.
        for (const piece of pieces(bytes, 1 << 17)) yield piece.slice();
      }
    }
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
