import { LF } from "../ascii.ts";
import { concat, EMPTY } from "../bytes.ts";
import type { ChunkEncoder } from "../encoders/encoder.ts";
import { isIdentity } from "../encoders/identity.ts";
import { fail } from "../errors.ts";
import { convertLineEnds, HIGH_BYTE, NOT_LINES, otherLineEnd, scanLines } from "../lines.ts";
import { callForBytes, callPlugin, describe } from "../plugins/plugin.ts";
import { LINE_LIMIT } from "../policy.ts";
import { BOUNDARY_MARK } from "../tree/boundary.ts";
import { bytesOf, type Deferred, requireBytes } from "../tree/content.ts";
import { askBid, contextFor, isSize } from "../tree/encoding.ts";
import type { Job } from "../tree/plan.ts";
import { guardBytes } from "./boundary_guard.ts";

function refuse(job: Job, problem: string): never {
  fail(
    "encoding-mismatch",
    job.name(),
    `Content-Transfer-Encoding ${describe(job.encoder)} ${problem}`,
  );
}

function isRaw({ encoder, policy }: Job): boolean {
  return policy.allow8bit && encoder.name.toLowerCase() === "binary";
}

/** Holds whole lines of an encoder's output to the policy, and gives them its line end. */
function conform(job: Job, bytes: Uint8Array): Uint8Array {
  guardBytes(bytes, job.boundaries, job.name);
  if (isRaw(job)) return bytes;
  const label = job.encoder.name.toLowerCase();
  const { allow8bit, lineEnding } = job.policy;
  const high = allow8bit && !/^(7bit|base64|quoted-printable)$/.test(label) ? 0 : HIGH_BYTE;
  const traits = scanLines(bytes, NOT_LINES | high);
  if (traits & high) refuse(job, "gives 8-bit bytes; use base64, or 8bit with policies.smtpUtf8");
  if (traits & NOT_LINES) {
    refuse(job, "gives a NUL, a lone CR or a line over 998 bytes; use base64");
  }
  if (!(traits & otherLineEnd(lineEnding))) return bytes;
  if (isIdentity(label) && !job.lines) refuse(job, "would change the line ends; use base64");
  return convertLineEnds(bytes, lineEnding);
}

/** Checks the output of `encodeInto`, whose lines the encoder vouches for. */
function guardVouched(job: Job, bytes: Uint8Array): void {
  guardBytes(
    bytes,
    job.boundaries.filter((boundary) => !boundary.includes(BOUNDARY_MARK)),
    job.name,
  );
}

/** Encodes and checks a whole body. */
export function encodeWhole(job: Job, bytes = requireBytes(job.data, job.name())): Uint8Array {
  const { encoder } = job;
  return conform(
    job,
    callForBytes(
      encoder,
      "encoder",
      () => encoder.encode(bytes, contextFor(job.policy, job.lines)),
    ),
  );
}

/** The size that the encoder states without encoding, if it can. */
export function statedSize(job: Job): number | undefined {
  if (job.size !== undefined) return job.size;
  const { encoder, data } = job;
  const context = contextFor(job.policy, job.lines);
  const bytes = bytesOf(data);
  const length = bytes?.length ?? (data as Deferred).size;
  if (encoder.size && length !== undefined) {
    return callPlugin(encoder, "encoder", () => encoder.size!(length, context), isSize);
  }
  return bytes && askBid(encoder, bytes, context);
}

/** Encodes a body straight into `target`, which has the stated size. */
export function encodeDirect(job: Job, bytes: Uint8Array, target: Uint8Array): void {
  const { encoder } = job;
  callPlugin(
    encoder,
    "encoder",
    () => encoder.encodeInto!(bytes, target, contextFor(job.policy, job.lines)),
    (written) => written === target.length,
  );
  guardVouched(job, target);
}

/** Starts a body whose encoder works in chunks. What comes out is checked as `encodeWhole` checks it. */
export function startChunks(job: Job): ChunkEncoder {
  const { encoder } = job;
  const encode = callPlugin(
    encoder,
    "encoder",
    () => encoder.chunked!(contextFor(job.policy, job.lines)),
    (result) => typeof result === "function",
  );
  let openLine = EMPTY; // The start of a line that has not ended yet.
  return (chunk, last) => {
    const fresh = callForBytes(encoder, "encoder", () => encode(chunk, last));
    const bytes = openLine.length ? concat([openLine, fresh]) : fresh;
    const end = last ? bytes.length : bytes.lastIndexOf(LF) + 1;
    openLine = bytes.slice(end, end + LINE_LIMIT + 2);
    if (encoder.encodeInto || isRaw(job)) {
      (isRaw(job) ? conform : guardVouched)(job, bytes);
      return fresh;
    }
    // An open line that is already too long goes to `conform`, which refuses it.
    return conform(job, openLine.length > LINE_LIMIT + 1 ? bytes : bytes.subarray(0, end));
  };
}
