// Asks encoders how long their output would be, and finds the shortest.
import { base64 } from "../encoders/base64.ts";
import type { EncodeContext, Encoder } from "../encoders/encoder.ts";
import { quotedPrintable, quoteWithin } from "../encoders/quoted_printable.ts";
import { askBid } from "./encoding.ts";

/** An encoder's offer to carry some bytes. */
export interface Bid {
  readonly encoder: Encoder;
  readonly size: number;
  /** The output itself, where it had to be made to learn its size. */
  readonly output?: Uint8Array;
}

/** Longer output is made again when it is written, so that a message does not hold it twice. */
const LONGEST_KEPT = 4 * 1024 * 1024;

function plainBid(encoder: Encoder, bytes: Uint8Array, context: EncodeContext): Bid | undefined {
  const size = askBid(encoder, bytes, context);
  return size === undefined ? undefined : { encoder, size };
}

/** Quoted-printable must encode to bid. So it stops once base64 has won, and else keeps its work. */
function bidAgainstBase64(bytes: Uint8Array, context: EncodeContext): Bid | undefined {
  const output = quoteWithin(bytes, context, base64.size!(bytes.length, context));
  return output && { encoder: quotedPrintable, size: output.length, output };
}

/**
 * The shortest of some encoders that can carry the bytes. On equal bids the earlier wins.
 * `areOurs` says that the caller has no way to change the bytes afterwards.
 */
export function lowestBid(
  encoders: readonly Encoder[],
  bytes: Uint8Array,
  context: EncodeContext,
  areOurs = false,
): Bid | undefined {
  const mayKeepOutput = areOurs && bytes.length <= LONGEST_KEPT && encoders.includes(base64);
  let best;
  for (const encoder of encoders) {
    const bid = encoder === quotedPrintable && mayKeepOutput
      ? bidAgainstBase64(bytes, context)
      : plainBid(encoder, bytes, context);
    if (!bid) continue;
    if (encoder.name === "7bit") return bid;
    if (!best || bid.size < best.size) best = bid;
  }
  return best;
}
