import { encodedLineLength, LINE_LIMIT, type Policy } from "../policy.ts";
import { splitWords, widthOf } from "./fold.ts";

const OVERHEAD = "=?utf-8?Q??=".length;

/** UTF-8 as `%XX`, sparing only letters, digits and `-._`. */
export function percentEncode(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*~]/g,
    (char) => "%" + char.charCodeAt(0).toString(16).toUpperCase(),
  );
}

/** Q encoding, in the narrow form that is legal in a phrase too (RFC 2047 section 5). */
function encodeQ(char: string): string {
  if (/[a-z\d-]/i.test(char)) return char;
  if (char === " ") return "_";
  return char === "." ? "=2E" : char === "_" ? "=5F" : percentEncode(char).replaceAll("%", "=");
}

function encodeB(text: string): string {
  return btoa(
    percentEncode(text).replace(/%(..)/g, (_, hex) => String.fromCharCode(parseInt(hex, 16))),
  );
}

/**
 * Encodes text as RFC 2047 words that cut no character and fit their lines.
 * `used` is how much of the first word's line is taken by other text, and
 * `usedLater` the same for the lines after it.
 */
export function encodeWords(text: string, used: number, policy: Policy, usedLater = 1): string[] {
  const chars = [...text];
  const escaped = chars.map(encodeQ);
  const byteCount = (i: number): number => Math.ceil(escaped[i].length / 3);
  let saving = 0;
  escaped.forEach((piece, i) => saving += byteCount(i) * 4 / 3 - piece.length);
  const useQ = saving > -2;

  const words = [];
  for (let start = 0, end = 0; start < chars.length; start = end, used = usedLater) {
    const columns = encodedLineLength(policy) - used - OVERHEAD;
    let room = useQ ? columns : (columns >> 2) * 3;
    for (; end < chars.length; end++) {
      room -= useQ ? escaped[end].length : byteCount(end);
      if (room < 0 && end > start) break;
    }
    words.push(
      useQ
        ? `=?utf-8?Q?${escaped.slice(start, end).join("")}?=`
        : `=?utf-8?B?${encodeB(chars.slice(start, end).join(""))}?=`,
    );
  }
  return words;
}

/**
 * Whether text would not survive unencoded: readers trim its ends and decode
 * whatever looks like an encoded word.
 */
export function needsEncoding(text: string, policy: Policy): boolean {
  return (policy.utf8Headers
    ? /[^\t -~\xa0-\u2027\u202a-\uffff]|=\?|^\s|\s$/
    : /[^\t -~]|=\?|^\s|\s$/).test(text);
}

/** Tokens for free text: the words of `plain` where they can travel, else encoded words. */
export function textTokens(text: string, used: number, policy: Policy, plain = text): string[] {
  if (!needsEncoding(plain, policy)) {
    const words = splitWords(plain);
    const room = LINE_LIMIT - used - ":;,".length; // What may follow a group's name.
    if (words.every((word) => widthOf(word, policy) <= room)) return words;
  }
  return encodeWords(text, used, policy);
}
