// The states that a leaf's content can be in. Content never changes: a new payload makes a new body.
import type { Policy } from "../base/policy.ts";
import { isBlob, isBytes } from "../base/values.ts";
import type { EncodeContext, Encoder } from "../encoders/encoder.ts";
import { bytesOf, type Data, type Deferred } from "./content.ts";

/** An encoder's offer to carry some bytes. */
export interface Bid {
  readonly encoder: Encoder;
  /** Left out for base64 as the last resort, where nobody has bid. */
  readonly size?: number;
  /** The output itself, where it had to be made to learn its size. */
  readonly output?: Uint8Array;
}

/** Content in no transfer encoding. */
export interface PlainContent {
  readonly data: Data;
  /** Whether its CRLFs are line breaks rather than data. */
  readonly lines: boolean;
  /** Its last bidding, kept because that scans the content. In a WeakMap it would cost a fifth of a small mail's time. */
  bidding?: { readonly context: EncodeContext; readonly result: () => Bid };
}

/** A string that the caller gave, and its bytes in the part's charset. */
export interface TextBody extends PlainContent {
  readonly kind: "text";
  readonly text: string;
  readonly data: Uint8Array;
}

/** Bytes, a Blob or a stream, which must arrive exactly. */
export interface BytesBody extends PlainContent {
  readonly kind: "bytes";
}

/** The bytes of a message, which the caller lets us convert to fit a policy. */
export interface MessageBody extends PlainContent {
  readonly kind: "message";
  /** Gives `undefined` for a message that cannot be converted. */
  convert(bytes: Uint8Array, policy: Policy): Uint8Array | undefined;
}

/** Content that the caller has encoded, as the part's header said at the time. */
export interface EncodedBody extends PlainContent {
  readonly kind: "encoded";
  readonly encoding: string;
}

/** The same while the header names no encoding yet: it is in whichever that comes to name. */
export interface UnlabelledBody extends PlainContent {
  readonly kind: "unlabelled";
}

/** What a Python-style encoder function stored. Nothing can decode that, so its input is kept. */
export interface HandEncodedBody extends PlainContent {
  readonly kind: "hand-encoded";
  readonly encoding: string;
  readonly decoded: Data;
}

/** A body as the parser found it: a view of the input, still in its transfer encoding. */
export interface ReceivedBody extends PlainContent {
  readonly kind: "received";
  readonly data: Uint8Array;
  readonly encoding: string;
}

/** A body whose `data` is its content. */
export type PlainBody = TextBody | BytesBody | MessageBody;

/** A leaf's content. */
export type Body = PlainBody | EncodedBody | UnlabelledBody | HandEncodedBody | ReceivedBody;

/** Whether a body's `data` is its content, in no transfer encoding. */
export function isPlainBody(body: Body): body is PlainBody {
  return body.kind === "text" || body.kind === "bytes" || body.kind === "message";
}

/** A body's Blob or stream, if it has one. Asking does not make a text's bytes. */
export function deferredOf(body: Body | undefined): Deferred | undefined {
  return !body || body.kind === "text" || isBytes(body.data) ? undefined : body.data;
}

/** A body's stream, if that is not in memory, and so can be written only once. */
export function unreadStreamOf(body: Body | undefined): Deferred | undefined {
  const data = deferredOf(body);
  return data && !bytesOf(data) && !isBlob(data.source) ? data : undefined;
}
