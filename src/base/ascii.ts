// The codes of the ASCII characters that mail syntax turns on.

/** Horizontal tab. */
export const TAB = 0x09;
/** Line feed. */
export const LF = 0x0a;
/** Carriage return. */
export const CR = 0x0d;
/** Escape, with which the ISO 2022 charsets shift. */
export const ESC = 0x1b;
/** Space. */
export const SPACE = 0x20;
/** `-` */
export const HYPHEN = 0x2d;
/** `:` */
export const COLON = 0x3a;
/** `=` */
export const EQUALS = 0x3d;
/** The last ASCII code, which is a control. */
export const DEL = 0x7f;

/** Whether a code is a space or a tab. */
export function isBlank(code: number): boolean {
  return code === SPACE || code === TAB;
}

/** Whether a code is a space, a tab or part of a line end. */
export function isSpace(code: number): boolean {
  return isBlank(code) || code === CR || code === LF;
}

/** Whether a code is one of `!` to `~`. */
export function isVisible(code: number): boolean {
  return code > SPACE && code < DEL;
}

/** Whether a code is one of `0` to `9`. */
export function isDigit(code: number): boolean {
  return code >= 0x30 && code <= 0x39;
}

/** Whether a code is one of `A` to `Z` or `a` to `z`. */
export function isLetter(code: number): boolean {
  return (code >= 0x41 && code <= 0x5a) || (code >= 0x61 && code <= 0x7a);
}
