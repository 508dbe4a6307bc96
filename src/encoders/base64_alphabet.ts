const ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";

/** The two base64 characters for 12 bits, the first in the low byte. */
export function base64Pair(bits: number): number {
  return ALPHABET.charCodeAt(bits >> 6) | ALPHABET.charCodeAt(bits & 63) << 8;
}
