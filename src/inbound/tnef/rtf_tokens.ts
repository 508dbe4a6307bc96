// Cuts RTF, a character a byte, into its tokens. It never fails.

/** A brace, a control word such as `\f2`, or a run of bytes with its escapes undone. */
export type RtfToken =
  | { readonly kind: "{" | "}" }
  | { readonly kind: "control"; readonly word: string; readonly number?: number }
  | { readonly kind: "bytes"; readonly bytes: string };

/** In turn: a word with its number, a byte in hex, any other escape, a brace, and plain text. */
const TOKEN = /\\([a-z]{1,32})(-?\d{1,10})? ?|\\'([\da-f]{2})|\\([^])|([{}])|([^\\{}\r\n\0]+)/gi;

/** The tokens in order. Raw line ends mean nothing in RTF, and are left out. */
export function* rtfTokens(rtf: string): Generator<RtfToken> {
  const pattern = new RegExp(TOKEN);
  for (let found = pattern.exec(rtf); found; found = pattern.exec(rtf)) {
    const [, word, digits, hex, escaped, brace, text] = found;
    const number = digits === undefined ? undefined : Number(digits);
    if (word === "bin") pattern.lastIndex += Math.max(0, number ?? 0); // Raw data, braces and all.
    else if (word) yield { kind: "control", word, number };
    else if (brace) yield { kind: brace as "{" | "}" };
    else if (hex) yield { kind: "bytes", bytes: String.fromCharCode(parseInt(hex, 16)) };
    else if (text || "\\{}".includes(escaped)) yield { kind: "bytes", bytes: text ?? escaped };
    else yield { kind: "control", word: "\r\n".includes(escaped) ? "par" : escaped };
  }
}
