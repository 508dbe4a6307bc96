// Tests of short text by a table. A regular expression is compiled on its first two runs, which
// costs a new Worker more than all the header text that it would ever see.
import { DEL } from "./ascii.ts";

/** The ASCII letters and digits. */
export const ALPHANUMERIC = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789";

/** A test of whether text has at least one character, and none but these ASCII ones. */
export function madeOf(characters: string): (text: string) => boolean {
  const isAllowed = new Uint8Array(DEL + 1);
  for (let i = 0; i < characters.length; i++) isAllowed[characters.charCodeAt(i)] = 1;
  return (text) => {
    for (let i = 0; i < text.length; i++) {
      const code = text.charCodeAt(i);
      if (code > DEL || !isAllowed[code]) return false;
    }
    return text !== "";
  };
}
