// A request's body, made with as few copies of the mail as possible.
import { toBase64 } from "../../base/base64_text.ts";
import { concat, EMPTY, MOST_UTF8_PER_UNIT, pieces, utf8, utf8Into } from "../../base/bytes.ts";
import { fail } from "../../base/errors.ts";
import { isBytes } from "../../base/values.ts";
import { checkLimit } from "../refuse.ts";

/** Bytes that go into a request as base64 on one line. */
export class Base64Content {
  readonly size: number;
  /** Gives `size` bytes, in any number of chunks. */
  readonly write: () => Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

  constructor(size: number, write: Base64Content["write"]) {
    this.size = size;
    this.write = write;
  }
}

/** A body in order: text as it stands, and content still to be encoded. */
export type BodyPiece = string | Base64Content;

/** What `fetch` is given. */
export type RequestBody = string | Uint8Array<ArrayBuffer>;

/**
 * Up to this much content a body is a string, which a caller's own `fetch` can read most easily.
 * A string is copied twice more on its way out, for which a 128 MB Worker then has no room.
 */
export const LARGEST_STRING_CONTENT = 16 * 1024 * 1024;
/** Whole groups of three bytes, and few enough that their base64 is a short-lived string. */
const BATCH = 3 * 8 * 1024;

/** Content that is in memory. */
export function base64Content(bytes: Uint8Array): Base64Content {
  return new Base64Content(bytes.length, () => [bytes]);
}

function holdsContent(value: unknown, depth: number): boolean {
  if (value instanceof Base64Content) return true;
  if (depth === 0 || typeof value !== "object" || value === null) return false;
  return Object.values(value).some((member) => holdsContent(member, depth - 1));
}

/** No request has content deeper than this: `attachments[0].content`, or `Content.Raw.Data`. */
const DEEPEST_CONTENT = 3;

/** A value as JSON. Base64 needs no escapes, so `JSON.stringify` never has to scan or copy it. */
export function jsonPieces(value: unknown): BodyPiece[] {
  if (value instanceof Base64Content) return ['"', value, '"'];
  if (!holdsContent(value, DEEPEST_CONTENT)) return [JSON.stringify(value)];
  const isArray = Array.isArray(value);
  const members = Object.entries(value as object).flatMap(([key, member]) => {
    const pieces = jsonPieces(member);
    if (pieces[0] === undefined) return []; // JSON has no such value, and leaves the member out.
    return [",", isArray ? "" : `${JSON.stringify(key)}:`, ...pieces];
  }).slice(1);
  return isArray ? ["[", ...members, "]"] : ["{", ...members, "}"];
}

function encodedLength({ size }: Base64Content): number {
  return Math.ceil(size / 3) * 4;
}

/** The body's size in bytes, with `sizeOfText` for each piece of text. */
function sizeOfBody(pieces: readonly BodyPiece[], sizeOfText: (text: string) => number): number {
  const sizeOf = (piece: BodyPiece): number =>
    typeof piece === "string" ? sizeOfText(piece) : encodedLength(piece);
  return pieces.reduce((sum, piece) => sum + sizeOf(piece), 0);
}

function exactSize(pieces: readonly BodyPiece[]): number {
  return sizeOfBody(pieces, (text) => utf8(text).length);
}

/** Refuses a body over the limit, before any of it is encoded. */
export function checkBodySize(pieces: readonly BodyPiece[], maxSize: number): void {
  const atMost = sizeOfBody(pieces, (text) => text.length * MOST_UTF8_PER_UNIT);
  if (atMost > maxSize) checkLimit("maxSize", exactSize(pieces), maxSize);
}

/** Hands some content to `take` as base64, in batches of at most `batch` bytes. */
async function encodeContent(
  content: Base64Content,
  batch: number,
  take: (text: string) => void,
): Promise<void> {
  let rest = EMPTY; // The bytes that do not fill a group of three yet.
  let size = 0;
  for await (const chunk of content.write()) {
    size += chunk.length;
    const borrowed = Math.min(chunk.length, (3 - rest.length) % 3);
    rest = concat([rest, chunk.subarray(0, borrowed)]);
    if (rest.length % 3) continue;
    const end = chunk.length - (chunk.length - borrowed) % 3;
    for (const groups of [rest, ...pieces(chunk.subarray(borrowed, end), batch)]) {
      take(toBase64(groups));
    }
    rest = chunk.slice(end);
  }
  if (size !== content.size) {
    fail("plugin-failed", "encoder", "gave another size when it encoded the same content again");
  }
  take(toBase64(rest));
}

async function writePieces(
  body: readonly BodyPiece[],
  batch: number,
  take: (text: string) => void,
): Promise<void> {
  for (const piece of body) {
    if (typeof piece === "string") take(piece);
    else await encodeContent(piece, batch, take);
  }
}

/** Joins a body: as a string, or in one array if it is large. */
export async function joinBody(body: readonly BodyPiece[]): Promise<RequestBody> {
  const contentSize = body.reduce(
    (sum, piece) => sum + (typeof piece === "string" ? 0 : piece.size),
    0,
  );
  if (contentSize <= LARGEST_STRING_CONTENT) {
    let joined = "";
    await writePieces(body, Infinity, (text) => {
      joined += text;
    });
    return joined;
  }
  const bytes = new Uint8Array(exactSize(body));
  let at = 0;
  await writePieces(body, BATCH, (text) => {
    at += utf8Into(text, bytes.subarray(at));
  });
  return bytes;
}

type FixedLengthStream = new (length: number) => TransformStream<Uint8Array, Uint8Array>;

/**
 * A body for one attempt. The `fetch` of Workers copies an array twice, so a large one goes there as
 * a stream of known length.
 */
export function bodyForAttempt(
  body: RequestBody | FormData,
): RequestBody | FormData | ReadableStream<Uint8Array> {
  const Stream = (globalThis as { FixedLengthStream?: FixedLengthStream }).FixedLengthStream;
  if (!Stream || !isBytes(body) || body.length <= LARGEST_STRING_CONTENT) return body;
  const { readable, writable } = new Stream(body.length);
  async function feed(bytes: Uint8Array): Promise<void> {
    const writer = writable.getWriter();
    for (const piece of pieces(bytes)) await writer.write(piece);
    await writer.close();
  }
  feed(body).catch(() => {}); // Only a request that has failed stops reading, and `fetch` reports that.
  return readable;
}
