// What the standard says of a transfer encoding's label, whichever encoder stands behind it.

/** Whether a label means "not encoded" (RFC 2045 section 6.2). */
export function isIdentity(label: string): boolean {
  return label === "7bit" || label === "8bit" || label === "binary";
}

/** Whether quoted-printable text has a line end that is part of its content. */
export function hasHardBreak(text: string): boolean {
  return /(?<!=\r?)\n/.test(text);
}
