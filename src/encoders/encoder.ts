/** What an encoder is told about the job in hand. */
export interface EncodeContext {
  /** The line end to write. */
  readonly lineEnding: "\r\n" | "\n";
  /** The longest encoded line to write: 76, or less under a narrow policy. */
  readonly maxLineLength: number;
  /** Whether the output may hold bytes above 127. */
  readonly allow8bit: boolean;
  /** Whether each CRLF in the input is a line break. If not, every byte is data. */
  readonly text: boolean;
}

/** Encodes the next chunk of one body. The call with `last` set flushes. */
export type ChunkEncoder = (chunk: Uint8Array, last: boolean) => Uint8Array;

/**
 * A Content-Transfer-Encoding. `name` and `encode` are a whole encoder; every
 * other member must agree with `encode`, byte for byte.
 */
export interface Encoder {
  /** The header value, such as `base64` or `x-uuencode`. */
  readonly name: string;
  /** Encodes a whole body as lines. LF and CRLF both become the policy's line end. */
  encode(bytes: Uint8Array, context: EncodeContext): Uint8Array;
  /** Reverses `encode`, for `getPayload` and for parsed mail. */
  decode?(bytes: Uint8Array): Uint8Array;
  /** Starts a body that comes in chunks. Without it, a streamed body is buffered. */
  chunked?(context: EncodeContext): ChunkEncoder;
  /** The exact output size for any input of this length, so that a Blob can be sized unread. */
  size?(length: number, context: EncodeContext): number;
  /**
   * Enters the automatic choice for text: the exact output size for these
   * bytes, or `undefined` if this encoding cannot carry them.
   */
  bid?(bytes: Uint8Array, context: EncodeContext): number | undefined;
  /**
   * Encodes straight into the message and returns the byte count. `target` has
   * the length that `size` or `bid` gave. The writer does not scan this output,
   * so offer it only if that is always 7-bit lines that obey `context` and
   * never hold `=_`, the mark of a generated boundary. What `chunked` gives is
   * then trusted too, and passed on uncopied, so each result must be a new array.
   */
  encodeInto?(bytes: Uint8Array, target: Uint8Array, context: EncodeContext): number;
  /**
   * For an encoder whose `bid` must encode to count: the output itself, or
   * `undefined` once that must be longer than `most`. Where the output can be
   * kept, this is called in place of `bid` and `encodeInto`, and needs both.
   */
  encodeWithin?(bytes: Uint8Array, most: number, context: EncodeContext): Uint8Array | undefined;
  /** Promises that bidding cannot fail, so that it may wait until the part is written. */
  readonly neverThrows?: boolean;
}

/** The name of a transfer encoding: a built-in, or any that a plugin registers. */
export type TransferEncoding =
  | "7bit"
  | "8bit"
  | "binary"
  | "quoted-printable"
  | "base64"
  | (string & Record<never, never>);
