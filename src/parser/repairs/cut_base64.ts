import type { Word } from "../encoded_word.ts";
import type { Reading } from "../reading.ts";

/** Whether unpadded base64 ends in bits that belong to a byte in the next word. */
function hasSpareBits(data: string): boolean {
  const remainder = data.length % 4;
  if (remainder === 0 || data.endsWith("=")) return false;
  // With no bits to spare, the last digit is a multiple of 16, or of 4.
  return remainder === 1 || !(remainder === 2 ? /[AQgw]$/ : /[AEIMQUYcgkosw048]$/).test(data);
}

/**
 * Some scripts encode a header whole, and then cut the base64 into words at any
 * length. Others only leave out each word's padding, and their words stay apart.
 */
export function rejoinCutBase64(words: Word[], { report }: Reading): Word[] {
  const isOpen = ({ isBase64, data }: Word): boolean => isBase64 && !data.endsWith("=");
  if (!words.slice(0, -1).some((word) => isOpen(word) && word.data.length % 4)) return words;
  const digits = words.filter(({ isBase64 }) => isBase64).map(({ data }) => data);
  const isCut = digits.some((data) => data.endsWith("=") || hasSpareBits(data));
  if (!isCut) return words;
  report("invalid-base64", "encoded words were cut in the middle of their base64, and are joined");
  const joined: Word[] = [];
  let previous: Word | undefined;
  for (const word of words) {
    const continues = word.isBase64 && previous && isOpen(previous);
    joined.push(continues ? { isBase64: true, data: joined.pop()!.data + word.data } : word);
    previous = word;
  }
  return joined;
}
