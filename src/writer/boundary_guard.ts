// No line inside a multipart may start like one of its delimiters (RFC 2046 section 5.1.1).
import { HYPHEN, LF } from "../base/ascii.ts";
import { latin1 } from "../base/bytes.ts";
import { fail, quoted } from "../base/errors.ts";
import { endOfLine } from "../base/lines.ts";
import { LINE_LIMIT } from "../base/policy.ts";

/** The index of the next line that starts with two hyphens, or -1. `from` is a line's start. */
export function nextHyphenLine(bytes: Uint8Array, from: number): number {
  // Looking for the hyphen, not the line end, skips base64 in one step.
  let at = bytes.indexOf(HYPHEN, from);
  while (at >= 0) {
    const startsLine = at === from || bytes[at - 1] === LF;
    if (startsLine && bytes[at + 1] === HYPHEN) return at;
    at = bytes.indexOf(HYPHEN, endOfLine(bytes, at));
  }
  return -1;
}

/** Fails if `text`, after two hyphens, would pass for a boundary. */
export function guardLine(text: string, boundaries: readonly string[], name: () => string): void {
  const boundary = boundaries.find((boundary) => text.startsWith(boundary));
  if (boundary === undefined) return;
  const problem = `has a line that starts with the boundary ${quoted(boundary)}`;
  fail("boundary-collision", name(), `${problem}; remove the boundary parameter to get a safe one`);
}

/** The first line of `bytes` that would pass for a boundary, without its hyphens. */
export function findBoundary(bytes: Uint8Array, boundaries: readonly string[]): string | undefined {
  if (!boundaries.length) return undefined;
  let start = nextHyphenLine(bytes, 0);
  while (start >= 0) {
    const end = endOfLine(bytes, start);
    const line = latin1(bytes.subarray(start + "--".length, Math.min(end, start + LINE_LIMIT)));
    if (boundaries.some((boundary) => line.startsWith(boundary))) return line;
    start = nextHyphenLine(bytes, end);
  }
  return undefined;
}

/** Fails if any line of `bytes` would pass for a boundary. */
export function guardBytes(
  bytes: Uint8Array,
  boundaries: readonly string[],
  name: () => string,
): void {
  const line = findBoundary(bytes, boundaries);
  if (line) guardLine(line, boundaries, name);
}
