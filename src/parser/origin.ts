import type { Body } from "../tree/node.ts";
import type { FieldContext, ReceivedField } from "./received_field.ts";
import type { Readable } from "./saved_file.ts";

/** One parsed input. */
export interface Document extends Readable, FieldContext {
  /** The input as it was given, which differs from `bytes` only if it had to be converted. */
  readonly input: Uint8Array;
}

/** Where a part was in its document, and what it held. Offsets are into `document.bytes`. */
export interface Origin {
  readonly document: Document;
  readonly depth: number;
  /** The boundaries of the multiparts around it. */
  readonly around: readonly string[];
  /** Where the delimiter line before it starts; `start` if there is none. */
  readonly delimiterStart: number;
  readonly start: number;
  /** After any byte-order mark, mbox line or blank lines. */
  readonly headerStart: number;
  /** Where the blank line after the fields is, or should be. */
  readonly headerEnd: number;
  readonly bodyStart: number;
  /** Before the line end that belongs to the next delimiter. */
  readonly end: number;
  /** Where that delimiter starts. */
  readonly nextStart: number;
  /** Where a multipart's own closing delimiter starts, if it has one. */
  readonly closeStart: number | undefined;
  readonly fields: readonly ReceivedField[];
  readonly type: string;
  readonly boundary: string | undefined;
  /** The transfer encoding. */
  readonly label: string;
  readonly children: readonly Origin[];
  /** A leaf's body. */
  readonly body: Body | undefined;
}
