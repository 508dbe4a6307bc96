/** The hexadecimal digits. */
export const HEX = "0123456789ABCDEF";

/** For each byte, its value as a hexadecimal digit in either case, or -1. */
export const HEX_VALUES: Int8Array = new Int8Array(256).fill(-1);
for (let value = 0; value < HEX.length; value++) {
  HEX_VALUES[HEX.charCodeAt(value)] = value;
  HEX_VALUES[HEX.toLowerCase().charCodeAt(value)] = value;
}

/** A byte as `=XX` or `%XX`. */
export function hexEscape(mark: "=" | "%", byte: number): string {
  return mark + HEX[byte >> 4] + HEX[byte & 15];
}

/** The byte that the two hexadecimal digits at an offset stand for; below zero if they are none. */
export function hexByteAt(bytes: Uint8Array, offset: number): number {
  if (offset + 2 > bytes.length) return -1;
  return HEX_VALUES[bytes[offset]] << 4 | HEX_VALUES[bytes[offset + 1]];
}

/** Bytes as lower-case hexadecimal. */
export function toHex(bytes: Uint8Array): string {
  return Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");
}
