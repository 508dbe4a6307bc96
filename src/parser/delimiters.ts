import { isSpace } from "../ascii.ts";
import { latin1 } from "../bytes.ts";
import { endOfLine } from "../lines.ts";
import { nextHyphenLine } from "../writer/boundary_guard.ts";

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
    if (bytes[start] !== 45 || bytes[start + 1] !== 45) return;
    let last = end;
    // RFC 2046 section 5.1.1 allows white space after it.
    while (isSpace(bytes[last - 1])) last--;
    if (last - start > this.#longest + 4) return;
    const text = latin1(bytes.subarray(start + 2, last));
    const opens = this.#depths.get(text)?.at(-1) ?? -1;
    const closes = text.endsWith("--") ? this.#depths.get(text.slice(0, -2))?.at(-1) ?? -1 : -1;
    const depth = Math.max(opens, closes);
    return depth < 0 ? undefined : { start, end, depth, closes: closes > opens };
  }

  /** The first delimiter at or after `from`, which is the start of a line. */
  next(from: number): Delimiter | undefined {
    for (let start; this.#depths.size && (start = nextHyphenLine(this.#bytes, from)) >= 0;) {
      const found = this.match(start, from = endOfLine(this.#bytes, start));
      if (found) return found;
    }
  }
}
