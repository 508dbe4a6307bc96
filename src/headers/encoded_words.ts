import { HEX } from "../hex.ts";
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

/** Whether a byte is one character in the narrow Q form, legal in a phrase too (RFC 2047 section 5). */
function isShort(byte: number): boolean {
  const letter = byte | 32;
  return (letter > 96 && letter < 123) || (byte > 47 && byte < 58) || byte === 32 || byte === 45;
}

function encodeQ(bytes: string): string {
  let word = "";
  for (let i = 0; i < bytes.length; i++) {
    const byte = bytes.charCodeAt(i);
    word += byte === 32 ? "_" : isShort(byte) ? bytes[i] : "=" + HEX[byte >> 4] + HEX[byte & 15];
  }
  return word;
}

/**
 * Encodes text as RFC 2047 words that cut no character and fit their lines.
 * `used` is how much of the first word's line is taken by other text, and
 * `usedLater` the same for the lines after it.
 */
export function encodeWords(text: string, used: number, policy: Policy, usedLater = 1): string[] {
  // UTF-8 as a character a byte, which `btoa` takes. Short text gets there fastest this way.
  const bytes = unescape(encodeURIComponent(text));
  let sizeAsQ = 0;
  for (let i = 0; i < bytes.length; i++) sizeAsQ += isShort(bytes.charCodeAt(i)) ? 1 : 3;
  const useQ = sizeAsQ < bytes.length * 4 / 3 + 2;

  const words = [];
  for (let start = 0, end = 0; start < bytes.length; start = end, used = usedLater) {
    const columns = encodedLineLength(policy) - used - OVERHEAD;
    let room = useQ ? columns : (columns >> 2) * 3;
    while (end < bytes.length) {
      const lead = bytes.charCodeAt(end);
      const size = lead < 128 ? 1 : lead < 224 ? 2 : lead < 240 ? 3 : 4;
      room -= useQ && !isShort(lead) ? size * 3 : size;
      if (room < 0 && end > start) break;
      end += size;
    }
    const piece = bytes.slice(start, end);
    words.push(useQ ? `=?utf-8?Q?${encodeQ(piece)}?=` : `=?utf-8?B?${btoa(piece)}?=`);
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
