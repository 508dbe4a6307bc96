import type { Policy } from "../policy.ts";
import { encodeWords, needsEncoding, percentEncode } from "./encoded_words.ts";
import { widthOf } from "./fold.ts";
import { closerOf, quoteString, resolveEscapes, withoutComments } from "./syntax.ts";

/** Parameters as a caller gives them. `undefined` and `null` mean absent. */
export type Params = Readonly<Record<string, string | number | null | undefined>>;

/** A header value with its decoded parameters, by lower-case name. */
export interface Parameterized {
  readonly value: string;
  readonly params: ReadonlyMap<string, string>;
}

/** No parameters. */
export const NO_PARAMS: ReadonlyMap<string, string> = new Map();

/** Splits `value; name=text; …` without decoding. Of two with one name, the first counts. */
export function readParameters(text: string): Parameterized {
  if (!/[;(]/.test(text)) return { value: text.trim(), params: NO_PARAMS };
  const params = new Map<string, string>();
  let semicolon = -1; // Remembered, so that text with none is searched only once.
  const endOfItem = (from: number): number => {
    if (semicolon < from) semicolon = text.indexOf(";", from);
    return semicolon < 0 ? semicolon = text.length : semicolon;
  };
  let end = endOfItem(0);
  const value = withoutComments(text.slice(0, end)).trim();
  while (end < text.length) {
    const start = end + 1;
    end = endOfItem(start);
    const item = text.slice(start, end);
    const equals = item.indexOf("=");
    const name = withoutComments(equals < 0 ? item : item.slice(0, equals)).trim().toLowerCase();
    let param = equals < 0 ? "" : item.slice(equals + 1).trimStart();
    if (param[0] === '"') {
      const open = end - param.length;
      const close = closerOf(text, open);
      param = resolveEscapes(text.slice(open + 1, close));
      // Some senders leave out the semicolon after a quoted value.
      end = /^\s*[\w*-]+=/.test(text.slice(close + 1, close + 40)) ? close : endOfItem(close);
    } else {
      // In "name=report (1).pdf" the brackets are no comment.
      param = (/name|boundary/.test(name)
        ? param.replace(/\s\([^()]*\)\s*$/, "")
        : withoutComments(param)).trim();
    }
    if (name && !params.has(name)) params.set(name, param);
  }
  return { value, params };
}

function plainParameter(name: string, text: string): string {
  // Old clients misread these three when they are bare.
  const bare = /^[\w.+-]+$/.test(text) && name !== "filename" && name !== "name" &&
    name !== "boundary";
  return `${name}=${bare ? text : quoteString(text)}`;
}

/** RFC 2231, in numbered sections if need be. No section cuts a character. */
function extendedParameter(name: string, text: string, width: number): string[] {
  const whole = `${name}*=utf-8''${percentEncode(text)}`;
  if (whole.length <= width) return [whole];
  const sections = [];
  let section = `${name}*0*=utf-8''`;
  let empty = true;
  for (const char of text) {
    const piece = percentEncode(char);
    if (!empty && section.length + piece.length > width) {
      section = `${name}*${sections.push(section + ";")}*=`;
    }
    section += piece;
    empty = false;
  }
  return [...sections, section];
}

function parameterTokens(name: string, text: string, policy: Policy, isType: boolean): string[] {
  const plain = plainParameter(name, text);
  // Readers look for these before they decode anything. Only damaged mail has others.
  if ((name === "boundary" || name === "charset") && /^[ -~]{0,400}$/.test(text)) return [plain];
  const width = policy.maxLineLength - 2;
  if (!needsEncoding(text, policy) && !text.endsWith("\\") && widthOf(plain, policy) <= width) {
    return [plain];
  }
  if (name !== "name" || !isType) return extendedParameter(name, text, width);
  // Outlook takes an attachment's name from encoded words here, against RFC 2047.
  const words = encodeWords(text, 9, policy, 3);
  words[0] = 'name="' + words[0];
  words[words.length - 1] += '"';
  return words;
}

/** Tokens for a value and its parameters. `isType` says that the field is Content-Type. */
export function parameterizedTokens(
  { value, params }: Parameterized,
  policy: Policy,
  isType: boolean,
): string[] {
  const tokens = [value];
  for (const [name, text] of params) {
    tokens[tokens.length - 1] += ";";
    for (const token of parameterTokens(name, text, policy, isType)) tokens.push(token);
  }
  return tokens;
}

/** A value and its parameters as decoded text. */
export function formatParameterized({ value, params }: Parameterized): string {
  let text = value;
  for (const [name, param] of params) text += "; " + plainParameter(name, param);
  return text;
}
