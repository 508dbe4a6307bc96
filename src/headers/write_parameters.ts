// Writes `value; name=text; …`, with RFC 2231 where a text needs it.
import { ALPHANUMERIC, madeOf } from "../base/char_set.ts";
import type { Policy } from "../base/policy.ts";
import { pushAll } from "../base/values.ts";
import { encodeWords, needsEncoding, percentEncode } from "./encoded_words.ts";
import { addToLast, widthOf } from "./fold.ts";
import type { Parameterized } from "./parameters.ts";
import { isPrintableAscii, quoteString } from "./syntax.ts";

const needsNoQuotes = madeOf(ALPHANUMERIC + "_.+-");
/** Old clients misread these when they are bare. */
const ALWAYS_QUOTED = ["filename", "name", "boundary"];
/** Readers look for these before they decode anything. */
const NEVER_ENCODED = ["boundary", "charset"];
/** Only damaged mail has a boundary or a charset that is longer, or not plain ASCII. */
const LONGEST_UNENCODED = 400;
/** The space before a token, and the semicolon after it. */
const AROUND_TOKEN = " ;".length;

function plainParameter(name: string, text: string): string {
  const isBare = needsNoQuotes(text) && !ALWAYS_QUOTED.includes(name);
  return `${name}=${isBare ? text : quoteString(text)}`;
}

/** RFC 2231, in numbered sections if need be. No section cuts a character. */
function extendedParameter(name: string, text: string, width: number): string[] {
  const whole = `${name}*=utf-8''${percentEncode(text)}`;
  if (whole.length <= width) return [whole];
  const [first = "", ...others] = Array.from(text, percentEncode);
  const sections = [];
  let section = `${name}*0*=utf-8''${first}`;
  for (const piece of others) {
    if (section.length + piece.length > width) {
      sections.push(section + ";");
      section = `${name}*${sections.length}*=`;
    }
    section += piece;
  }
  return [...sections, section];
}

/** Outlook takes an attachment's name from encoded words in Content-Type, against RFC 2047. */
function nameForOutlook(text: string, policy: Policy): string[] {
  const words = encodeWords(text, ' name="";'.length, policy, ' ";'.length);
  words[0] = 'name="' + words[0];
  addToLast(words, '"');
  return words;
}

function parameterTokens(name: string, text: string, policy: Policy, isType: boolean): string[] {
  const plain = plainParameter(name, text);
  const fitsUnencoded = text.length <= LONGEST_UNENCODED && isPrintableAscii(text) &&
    !text.includes("\t");
  if (NEVER_ENCODED.includes(name) && fitsUnencoded) return [plain];
  const width = policy.maxLineLength - AROUND_TOKEN;
  // Some readers take a final backslash to escape the closing quote, though it is escaped itself.
  const canBePlain = !needsEncoding(text, policy) && !text.endsWith("\\");
  if (canBePlain && widthOf(plain, policy) <= width) return [plain];
  if (isType && name === "name") return nameForOutlook(text, policy);
  return extendedParameter(name, text, width);
}

/** Tokens for a value and its parameters. `isType` says that the field is Content-Type. */
export function parameterizedTokens(
  { value, params }: Parameterized,
  policy: Policy,
  isType: boolean,
): string[] {
  const tokens = [value];
  for (const [name, text] of params) {
    addToLast(tokens, ";");
    pushAll(tokens, parameterTokens(name, text, policy, isType));
  }
  return tokens;
}

/** A value and its parameters as decoded text. */
export function formatParameterized({ value, params }: Parameterized): string {
  let text = value;
  for (const [name, param] of params) text += "; " + plainParameter(name, param);
  return text;
}
