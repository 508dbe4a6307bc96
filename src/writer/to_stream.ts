import { EMPTY, pieces, utf8 } from "../base/bytes.ts";
import { isBlob, isBytes } from "../base/values.ts";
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

const LARGEST_CHUNK = 128 * 1024;

/** Bounded copies, since a consumer may change or transfer what it is given. */
function* copies(bytes: Uint8Array): Generator<Uint8Array> {
  for (const piece of pieces(bytes, LARGEST_CHUNK)) yield piece.slice();
}

async function* outputChunks(
  first: Plan,
  makePlan: () => Plan,
  onReader: OnReader,
): AsyncGenerator<Uint8Array> {
  // Whether an attached message goes as one depends on its bytes, so those are read first.
  for (const job of first.unread) await loadData(job.data, job.name());
  const { segments } = first.unread.length ? makePlan() : first;
  for (const segment of segments) {
    if (!isJob(segment)) {
      yield* copies(typeof segment === "string" ? utf8(segment) : segment);
      continue;
    }
    const { data, encoder } = segment;
    if (!isBytes(data) && data.state.kind === "loading") await loadData(data, segment.name());
    const bytes = bytesOf(data);
    const read = (): AsyncIterable<Uint8Array> =>
      readSource(data as Deferred, segment.name(), onReader);
    if (!encoder.chunked) {
      yield* copies(encodeWhole(segment, bytes ?? await collect(read())));
      continue;
    }
    const encode = startChunks(segment);
    for await (const chunk of bytes ? pieces(bytes) : read()) {
      const encoded = encode(chunk, false);
      // An encoder with `encodeInto` promises a new array each time.
      if (encoder.encodeInto && encoded.length <= LARGEST_CHUNK) yield encoded;
      else yield* copies(encoded);
    }
    yield* copies(encode(EMPTY, true));
  }
}

/** The streams that a plan has yet to read. It fails now if one of them is spent. */
function unreadStreams(plan: Plan): ReadableStream<Uint8Array>[] {
  const streams = [];
  for (const { data, name } of plan.segments.filter(isJob)) {
    if (isBytes(data) || data.state.kind !== "unread" || isBlob(data.source)) continue;
    checkUnread(data.source, name());
    streams.push(data.source);
  }
  return streams;
}

/** The output as a stream that reads its sources only as it is pulled. */
export function toStream(makePlan: () => Plan): ReadableStream<Uint8Array<ArrayBuffer>> {
  const plan = makePlan();
  const streams = unreadStreams(plan);
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  let isStopped = false;
  const chunks = outputChunks(plan, makePlan, (opened) => {
    reader = opened;
  });

  async function stop(reason: unknown): Promise<void> {
    isStopped = true;
    // Cancelling a source that has ended, failed or is locked rejects, harmlessly.
    await Promise.allSettled([reader, ...streams].map((source) => source?.cancel(reason)));
  }

  return new ReadableStream({
    async pull(controller): Promise<void> {
      try {
        let next = await chunks.next();
        while (!isStopped && next.value?.length === 0) next = await chunks.next();
        if (isStopped) return;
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
