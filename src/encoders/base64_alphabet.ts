import { fromLatin1 } from "../base/bytes.ts";

/** The character code of each base64 digit. A table is quicker to read than a string is, in cold code. */
export const BASE64_DIGITS: Uint8Array = fromLatin1(
  "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/",
);
