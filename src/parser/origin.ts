import { EMPTY } from "../base/bytes.ts";
import { endOfLine } from "../base/lines.ts";
import type { ReceivedBody } from "../tree/body.ts";
import type { Margin } from "../tree/node.ts";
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
  /** Whether it is a whole message, at the top or attached, rather than a body part. */
  readonly isMessage: boolean;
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
  readonly body: ReceivedBody | undefined;
}

/** Where a multipart's epilogue starts: on the line after its closing delimiter. */
export function epilogueStartOf({ closeStart, end, document }: Origin): number {
  return closeStart === undefined ? end : endOfLine(document.bytes, closeStart);
}

/** The bytes of a multipart's preamble, with its last line end, or of its epilogue. */
export function marginBytes(origin: Origin, side: Margin): Uint8Array {
  const { bytes } = origin.document;
  if (wasUnpacked(origin)) return EMPTY;
  if (side === "epilogue") return bytes.subarray(epilogueStartOf(origin), origin.end);
  return bytes.subarray(origin.bodyStart, origin.children[0]?.delimiterStart ?? origin.bodyStart);
}

/** Whether a multipart's parts were found only by a repair, and so lie in another document. */
export function wasUnpacked({ children, document }: Origin): boolean {
  return children.length > 0 && children[0].document !== document;
}
