// Cuts an address list into tokens (RFC 5322 section 3.2). It never fails.
import { closerOf, resolveEscapes } from "./syntax.ts";

/** One piece of an address list. */
export interface Token {
  readonly kind: "word" | "quoted" | "comment" | "<" | ">" | "," | ";" | ":";
  /** As it was written. */
  readonly raw: string;
  /** Without its quotes or brackets and their escapes. */
  readonly value: string;
  /** Where it starts in the text. */
  readonly start: number;
  /** Whether white space stands before it. */
  readonly spaced: boolean;
  /** Whether it is a quoted string or a comment that the text never closes. */
  readonly unclosed: boolean;
}

/** A run of plain characters, a domain literal such as `[IPv6:::1]`, or a bracket that opens none. */
const WORD = /[^ \t"(<>,;:[]+|\[[^[\]\s]*\]|\[/y;

function tokenAt(text: string, start: number, spaced: boolean): Token {
  const char = text[start];
  if (char === "<" || char === ">" || char === "," || char === ";" || char === ":") {
    return { kind: char, raw: char, value: char, start, spaced, unclosed: false };
  }
  if (char === '"' || char === "(") {
    const close = closerOf(text, start);
    return {
      kind: char === '"' ? "quoted" : "comment",
      raw: text.slice(start, close + 1),
      value: resolveEscapes(text.slice(start + 1, close)),
      start,
      spaced,
      unclosed: close === text.length,
    };
  }
  WORD.lastIndex = start;
  const [word] = WORD.exec(text)!;
  return { kind: "word", raw: word, value: word, start, spaced, unclosed: false };
}

/** The tokens of an address list, in order. */
export function tokenizeAddresses(text: string): Token[] {
  const tokens: Token[] = [];
  let spaced = false;
  for (let at = 0; at < text.length;) {
    if (text[at] === " " || text[at] === "\t") {
      spaced = true;
      at++;
      continue;
    }
    const token = tokenAt(text, at, spaced);
    tokens.push(token);
    spaced = false;
    at += token.raw.length;
  }
  return tokens;
}
