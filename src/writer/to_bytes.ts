import { fromUtf8, utf8Into } from "../base/bytes.ts";
import { fail } from "../base/errors.ts";
import { isBytes } from "../base/values.ts";
import { bytesOf, requireBytes } from "../tree/content.ts";
import type { Job, Plan, Segment } from "../tree/plan.ts";
import { encodeDirect, encodeWhole, statedSize } from "./encode_body.ts";

/** A body that will be encoded straight into the output. */
interface Direct {
  readonly job: Job;
  readonly bytes: Uint8Array;
  readonly length: number;
}

/** Whether a segment is a body that is still to be encoded. */
export function isJob(segment: Segment): segment is Job {
  return typeof segment !== "string" && !isBytes(segment);
}

/** Gives a body in memory a length, by encoding it only if its encoder cannot say. */
function prepare(job: Job): Direct | Uint8Array {
  const bytes = bytesOf(job.data) ?? requireBytes(job.data, job.name());
  const length = job.encoder.encodeInto && statedSize(job);
  return length === undefined ? encodeWhole(job, bytes) : { job, bytes, length };
}

function sizeOfSegment(segment: Segment): number | undefined {
  if (!isJob(segment)) return segment.length;
  return bytesOf(segment.data) ? prepare(segment).length : statedSize(segment);
}

/** The output's exact length, or `undefined` while that of some content is unknown. */
export function byteLength(plan: Plan): number | undefined {
  if (plan.unread.length) return undefined;
  let total = 0;
  for (const segment of plan.segments) {
    const size = sizeOfSegment(segment);
    if (size === undefined) return undefined;
    total += size;
  }
  return total;
}

/** The output, in one allocation. */
export function toBytes(plan: Plan): Uint8Array<ArrayBuffer> {
  const pieces = plan.segments.map((segment) => isJob(segment) ? prepare(segment) : segment);
  const output = new Uint8Array(pieces.reduce((sum, piece) => sum + piece.length, 0));
  let at = 0;
  let text = ""; // Neighbouring strings are written in one call.
  for (const piece of pieces) {
    if (typeof piece === "string") {
      text += piece;
      continue;
    }
    if (text) at += utf8Into(text, output.subarray(at));
    text = "";
    if (isBytes(piece)) output.set(piece, at);
    else encodeDirect(piece.job, piece.bytes, output.subarray(at, at + piece.length));
    at += piece.length;
  }
  utf8Into(text, output.subarray(at));
  return output;
}

/** The output as the string whose UTF-8 it is. */
export function toText(plan: Plan): string {
  return fromUtf8(toBytes(plan)) ??
    fail("not-text", "toString", "the message has bytes that are not UTF-8; use toBytes()");
}
