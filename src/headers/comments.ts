// Comments are the only part of a structured field that may be encoded (RFC 2047 section 5).
import type { Policy } from "../base/policy.ts";
import { pushAll } from "../base/values.ts";
import { encodeWords } from "./encoded_words.ts";
import { addToLast, splitWords } from "./fold.ts";
import { closerOf, hasControl, isPrintableAscii, resolveEscapes } from "./syntax.ts";

/** Text as a comment, in its brackets. */
export function toComment(text: string): string {
  return `(${text.replace(/[()\\]/g, "\\$&")})`;
}

/** Tokens for a comment that has its brackets. */
export function commentTokens(comment: string, policy: Policy): string[] {
  const isPlain = policy.utf8Headers ? !hasControl(comment) : isPrintableAscii(comment);
  if (isPlain) return splitWords(comment);
  const used = " (),".length; // What may share a line with one encoded word.
  const words = encodeWords(resolveEscapes(comment.slice(1, -1)), used, policy, used);
  words[0] = "(" + words[0];
  addToLast(words, ")");
  return words;
}

/** Tokens for structured text, in which only the comments are encoded. */
export function structuredTokens(text: string, policy: Policy): string[] {
  const tokens: string[] = [];
  let at = 0;
  while (at < text.length) {
    const open = text.indexOf("(", at);
    const close = open < 0 ? text.length : closerOf(text, open);
    const hasComment = close < text.length;
    const plain = text.slice(at, hasComment ? open : text.length).trim();
    if (plain) pushAll(tokens, splitWords(plain));
    if (hasComment) pushAll(tokens, commentTokens(text.slice(open, close + 1), policy));
    at = close + 1;
  }
  return tokens;
}
