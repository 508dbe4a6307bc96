import { HYPHEN, isSpace } from "../base/ascii.ts";
import { latin1 } from "../base/bytes.ts";
import { endOfLine } from "../base/lines.ts";
import { nextHyphenLine } from "../writer/boundary_guard.ts";

/** The depth of a boundary that no open multipart has. */
const NOT_OPEN = -1;

/** A line that opens a part or closes a multipart. */
export interface Delimiter {
  readonly start: number;
  /** Where the next line starts. */
  readonly end: number;
  /** The depth of the multipart that it belongs to. */
  readonly depth: number;
  readonly closes: boolean;
}

/**
 * Finds the delimiters of all open multiparts at once, so that the input is
 * scanned one time at any depth, and an outer one ends an unclosed inner one.
 */
export class DelimiterFinder {
  readonly #bytes: Uint8Array;
  /** The depths at which each boundary is open, innermost last. */
  readonly #depths = new Map<string, number[]>();
  #longest = 0;

  constructor(bytes: Uint8Array) {
    this.#bytes = bytes;
  }

  /** Starts looking for a boundary, given as a character a byte. */
  open(boundary: string, depth: number): void {
    this.#depths.set(boundary, [...this.#depths.get(boundary) ?? [], depth]);
    this.#longest = Math.max(this.#longest, boundary.length);
  }

  close(boundary: string): void {
    const depths = this.#depths.get(boundary)!;
    depths.pop();
    if (!depths.length) this.#depths.delete(boundary);
  }

  /** The delimiter that the line from `start` to `end` is, if it is one. */
  match(start: number, end: number): Delimiter | undefined {
    const bytes = this.#bytes;
    if (bytes[start] !== HYPHEN || bytes[start + 1] !== HYPHEN) return undefined;
    let last = end;
    // RFC 2046 section 5.1.1 allows white space after it.
    while (isSpace(bytes[last - 1])) last--;
    if (last - start > this.#longest + 2 * "--".length) return undefined;
    const text = latin1(bytes.subarray(start + "--".length, last));
    // A boundary may itself end in two hyphens. If the line fits both ways, the inner one counts.
    const opens = this.#depthOf(text);
    const closes = text.endsWith("--") ? this.#depthOf(text.slice(0, -2)) : NOT_OPEN;
    const depth = Math.max(opens, closes);
    return depth === NOT_OPEN ? undefined : { start, end, depth, closes: closes > opens };
  }

  /** The first delimiter at or after `from`, which is the start of a line. */
  next(from: number): Delimiter | undefined {
    let start = this.#depths.size ? nextHyphenLine(this.#bytes, from) : -1;
    while (start >= 0) {
      const end = endOfLine(this.#bytes, start);
      const found = this.match(start, end);
      if (found) return found;
      start = nextHyphenLine(this.#bytes, end);
    }
    return undefined;
  }

  #depthOf(boundary: string): number {
    return this.#depths.get(boundary)?.at(-1) ?? NOT_OPEN;
  }
}
