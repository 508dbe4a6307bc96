// Asks encoders how long their output would be, and finds the shortest.
import { asBytes } from "../base/values.ts";
import type { EncodeContext, Encoder } from "../encoders/encoder.ts";
import { callPlugin } from "../plugins/plugin.ts";
import type { Bid } from "./body.ts";
import { askBid } from "./encoding.ts";

type SizedBid = Bid & { readonly size: number };

/** Longer output is made again when it is written, so that a message does not hold it twice. */
const LONGEST_KEPT = 4 * 1024 * 1024;

/** A bid by encoding, which stops once another has won, and else keeps its work. */
function bidWithin(
  encoder: Encoder,
  bytes: Uint8Array,
  most: number,
  context: EncodeContext,
): SizedBid | undefined {
  const encode = (): Uint8Array | undefined => encoder.encodeWithin!(bytes, most, context);
  const output = asBytes(
    callPlugin(encoder, "encoder", encode, (result) => !result || asBytes(result)),
  );
  return output && { encoder, size: output.length, output };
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
  const mayKeepOutput = areOurs && bytes.length <= LONGEST_KEPT;
  const mustEncode = [];
  let best: SizedBid | undefined;
  for (const encoder of encoders) {
    if (mayKeepOutput && encoder.encodeWithin && encoder.bid && encoder.encodeInto) {
      mustEncode.push(encoder);
      continue;
    }
    const size = askBid(encoder, bytes, context);
    if (size === undefined) continue;
    if (encoder.name === "7bit") return { encoder, size };
    if (!best || size < best.size) best = { encoder, size };
  }
  // These go last, so that they know the size to beat.
  for (const encoder of mustEncode) {
    if (best) {
      const isEarlier = encoders.indexOf(encoder) < encoders.indexOf(best.encoder);
      const most = isEarlier ? best.size : best.size - 1;
      if (most >= 0) best = bidWithin(encoder, bytes, most, context) ?? best;
    } else {
      const size = askBid(encoder, bytes, context);
      if (size !== undefined) best = { encoder, size };
    }
  }
  return best;
}
