// A received value and its parameters, with RFC 2231 and RFC 2047 undone.
import { isAscii, utf8 } from "../base/bytes.ts";
import { NO_PARAMS, type Parameterized, readParameters } from "../headers/parameters.ts";
import { isToken } from "../headers/syntax.ts";
import { decodePieces, decodeWords, escapedPieces } from "./decode_words.ts";
import type { Reading } from "./reading.ts";
import {
  addDispositionType,
  addFirstSemicolon,
  decodeWholeDisposition,
} from "./repairs/parameters.ts";

/** One section of an RFC 2231 parameter. */
interface Section {
  /** `undefined` for a parameter that is not cut into sections. */
  readonly number: number | undefined;
  readonly text: string;
  readonly isEncoded: boolean;
}

/** A value with at most one plain parameter: most fields, and they need none of the work below. */
const USUAL_VALUE = /^([\w/.+-]+)(?:; ?([a-z]{1,20})=("?)([\w.=+-]{1,70})\3)?$/;
/** A parameter's name, its section's number, and the star that says it is encoded. */
const PARAMETER_KEY = /^([^*'%]{1,200})(?:\*(\d+))?(\*)?$/;
const CHARSET_AND_LANGUAGE = /^([^']*)'[^']*'/;
const NOT_IN_CHARSET_NAME = /[^!#-&(-~]/g;
const LONGEST_CHARSET_NAME = 70;

function joinSections(all: Section[], reading: Reading): string {
  const whole = all.find(({ number }) => number === undefined);
  const sections = whole ? [whole] : all.sort((a, b) => a.number! - b.number!);
  if (!sections.some(({ isEncoded }) => isEncoded)) {
    return decodeWords(sections.map(({ text }) => text).join(""), reading);
  }
  const prefix = sections[0].isEncoded ? CHARSET_AND_LANGUAGE.exec(sections[0].text) : null;
  const pieces = sections.flatMap(({ text, isEncoded }, index) => {
    if (!isEncoded) return [isAscii(text) ? utf8(text) : text];
    return escapedPieces(index === 0 && prefix ? text.slice(prefix[0].length) : text, "%");
  });
  return decodePieces(pieces, prefix?.[1] ?? "", reading);
}

function decodeEach(raw: ReadonlyMap<string, string>, reading: Reading): Map<string, string> {
  const params = new Map<string, string>();
  const extended = new Map<string, Section[]>();
  for (const [key, text] of raw) {
    const [, name, number, star] = PARAMETER_KEY.exec(key) ?? [];
    if (!isToken(name)) continue;
    if (name === key) {
      params.set(name, name === "boundary" ? text : decodeWords(text, reading));
      continue;
    }
    const sections = extended.get(name) ?? [];
    sections.push({ number: number ? Number(number) : undefined, text, isEncoded: !!star });
    extended.set(name, sections);
  }
  for (const [name, sections] of extended) params.set(name, joinSections(sections, reading));
  return params;
}

/** Reads the value of the received field whose lower-case name is `key`. */
export function decodeParameters(key: string, text: string, reading: Reading): Parameterized {
  const usual = USUAL_VALUE.exec(text);
  if (usual) {
    const [, value, name, , param] = usual;
    return { value, params: name ? new Map<string, string>().set(name, param) : NO_PARAMS };
  }
  const typed = key === "content-disposition"
    ? addDispositionType(decodeWholeDisposition(text, reading), reading)
    : text;
  const raw = readParameters(addFirstSemicolon(typed));
  const params = decodeEach(raw.params, reading);
  // These two are never encoded when written, so they must not be able to start a line.
  const boundary = params.get("boundary");
  const charset = params.get("charset")?.replace(NOT_IN_CHARSET_NAME, "");
  if (boundary) params.set("boundary", boundary.replace(/[\r\n]/g, "").trimEnd());
  if (charset !== undefined) params.set("charset", charset.slice(0, LONGEST_CHARSET_NAME));
  return { value: raw.value.split("/").map((half) => half.trim()).join("/"), params };
}
