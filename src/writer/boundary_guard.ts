import { HYPHEN, LF } from "../ascii.ts";
import { latin1 } from "../bytes.ts";
import { fail, quoted } from "../errors.ts";
import { endOfLine } from "../lines.ts";

/** The index of the next line that starts with two hyphens, or -1. `from` is a line's start. */
export function nextHyphenLine(bytes: Uint8Array, from: number): number {
  // Looking for the hyphen, not the line end, skips base64 in one step.
  for (let at = bytes.indexOf(HYPHEN, from); at >= 0; at = bytes.indexOf(HYPHEN, at)) {
    if (bytes[at + 1] === HYPHEN && (at === from || bytes[at - 1] === LF)) return at;
    at = bytes.indexOf(LF, at);
    if (at < 0) break;
  }
  return -1;
}

/** Fails if `text`, after two hyphens, would pass for a boundary (RFC 2046 section 5.1.1). */
export function guardLine(text: string, boundaries: readonly string[], name: () => string): void {
  const boundary = boundaries.find((boundary) => text.startsWith(boundary));
  if (boundary !== undefined) {
    fail(
      "boundary-collision",
      name(),
      `has a line that starts with the boundary ${
        quoted(boundary)
      }; remove the boundary parameter to get a safe one`,
    );
  }
}

/** The first line of `bytes` that would pass for a boundary, without its hyphens. */
export function findBoundary(bytes: Uint8Array, boundaries: readonly string[]): string | undefined {
  for (let from = 0, at; boundaries.length && (at = nextHyphenLine(bytes, from)) >= 0;) {
    from = endOfLine(bytes, at);
    const line = latin1(bytes.subarray(at + 2, Math.min(from, at + 1000)));
    if (boundaries.some((boundary) => line.startsWith(boundary))) return line;
  }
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
