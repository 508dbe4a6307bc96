// Runs a body's encoder, and holds what it gives to the policy. An encoder may be anybody's plugin.
import { LF } from "../base/ascii.ts";
import { concat, EMPTY } from "../base/bytes.ts";
import { fail } from "../base/errors.ts";
import { convertLineEnds, HIGH_BYTE, NOT_LINES, otherLineEnd, scanLines } from "../base/lines.ts";
import { LINE_LIMIT } from "../base/policy.ts";
import { isIdentity } from "../base/transfer_labels.ts";
import type { ChunkEncoder, EncodeContext } from "../encoders/encoder.ts";
import { callForBytes, callPlugin, describe } from "../plugins/plugin.ts";
import { BOUNDARY_MARK } from "../tree/boundary.ts";
import { bytesOf, lengthOf } from "../tree/content.ts";
import { askBid, contextFor, isSize, TRANSFER_ENCODING } from "../tree/encoding.ts";
import type { Job } from "../tree/plan.ts";
import { guardBytes } from "./boundary_guard.ts";

/** The encodings whose output is ASCII under any policy. */
const SEVEN_BIT_LABELS = ["7bit", "base64", "quoted-printable"];

function refuseOutput(job: Job, problem: string): never {
  const encoding = `${TRANSFER_ENCODING} ${describe(job.encoder)}`;
  fail("encoding-mismatch", job.name(), `${encoding} ${problem}`);
}

function contextOf(job: Job): EncodeContext {
  return contextFor(job.policy, job.lines);
}

/** Whether a body goes as `binary`, which has no lines to check. */
function isRaw({ encoder, policy }: Job): boolean {
  return policy.allow8bit && encoder.name.toLowerCase() === "binary";
}

/** Holds whole lines of an encoder's output to the policy, and gives them its line end. */
function conform(job: Job, bytes: Uint8Array): Uint8Array {
  guardBytes(bytes, job.boundaries, job.name);
  if (isRaw(job)) return bytes;
  const label = job.encoder.name.toLowerCase();
  const { allow8bit, lineEnding } = job.policy;
  const mustBeAscii = !allow8bit || SEVEN_BIT_LABELS.includes(label);
  const traits = scanLines(bytes, mustBeAscii ? NOT_LINES | HIGH_BYTE : NOT_LINES);
  if (mustBeAscii && traits & HIGH_BYTE) {
    refuseOutput(job, "gives 8-bit bytes; use base64, or 8bit with policies.smtpUtf8");
  }
  if (traits & NOT_LINES) {
    refuseOutput(job, "gives a NUL, a lone CR or a line over 998 bytes; use base64");
  }
  if (!(traits & otherLineEnd(lineEnding))) return bytes;
  if (isIdentity(label) && !job.lines) refuseOutput(job, "would change the line ends; use base64");
  return convertLineEnds(bytes, lineEnding);
}

/** An encoder with `encodeInto` vouches for its lines, so only a caller's own boundary can collide. */
function guardVouched(job: Job, bytes: Uint8Array): void {
  const callers = job.boundaries.filter((boundary) => !boundary.includes(BOUNDARY_MARK));
  guardBytes(bytes, callers, job.name);
}

/** Encodes and checks a whole body. */
export function encodeWhole(job: Job, bytes: Uint8Array): Uint8Array {
  const encode = (): Uint8Array => job.encoder.encode(bytes, contextOf(job));
  return conform(job, callForBytes(job.encoder, "encoder", encode));
}

/** The size that the encoder states without encoding, if it can. */
export function statedSize(job: Job): number | undefined {
  if (job.size !== undefined) return job.size;
  const { encoder, data } = job;
  const length = lengthOf(data);
  if (encoder.size && length !== undefined) {
    return callPlugin(encoder, "encoder", () => encoder.size!(length, contextOf(job)), isSize);
  }
  const bytes = bytesOf(data);
  return bytes && askBid(encoder, bytes, contextOf(job));
}

/** Encodes a body straight into `target`, which has the stated size. */
export function encodeDirect(job: Job, bytes: Uint8Array, target: Uint8Array): void {
  const encode = (): number => job.encoder.encodeInto!(bytes, target, contextOf(job));
  if (job.output) target.set(job.output);
  else callPlugin(job.encoder, "encoder", encode, (written) => written === target.length);
  guardVouched(job, target);
}

/** Starts a body whose encoder works in chunks. What comes out is checked as `encodeWhole` checks it. */
export function startChunks(job: Job): ChunkEncoder {
  const { encoder } = job;
  const start = (): ChunkEncoder => encoder.chunked!(contextOf(job));
  const encode = callPlugin(encoder, "encoder", start, (result) => typeof result === "function");
  const longestOpenLine = LINE_LIMIT + "\r".length;
  let openLine = EMPTY; // The start of a line that has not ended yet.
  return (chunk, last) => {
    const fresh = callForBytes(encoder, "encoder", () => encode(chunk, last));
    const bytes = openLine.length ? concat([openLine, fresh]) : fresh;
    const end = last ? bytes.length : bytes.lastIndexOf(LF) + 1;
    openLine = bytes.slice(end, end + longestOpenLine + 1);
    if (isRaw(job)) guardBytes(bytes, job.boundaries, job.name);
    else if (encoder.encodeInto) guardVouched(job, bytes);
    // An open line that is already too long goes to `conform`, which refuses it.
    else return conform(job, openLine.length > longestOpenLine ? bytes : bytes.subarray(0, end));
    return fresh;
  };
}
