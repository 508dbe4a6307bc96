import { utf8 } from "../bytes.ts";
import { NO_PARAMS, type Parameterized, readParameters } from "../headers/parameters.ts";
import { isToken } from "../headers/syntax.ts";
import type { Registry } from "../plugins/registry.ts";
import { decodePieces, decodeWords, unescapeBytes } from "./decode_words.ts";

/** One section of an RFC 2231 parameter. */
interface Section {
  readonly number: number;
  readonly text: string;
  readonly encoded: boolean;
}

/** A value with at most one plain parameter: most fields, and they need none of the repairs below. */
const USUAL_VALUE = /^([\w/.+-]+)(?:; ?([a-z]{1,20})=("?)([\w.=+-]{1,70})\3)?$/;

function joinSections(sections: Section[], registry: Registry): string {
  sections.sort((a, b) => a.number - b.number);
  if (!sections.some(({ encoded }) => encoded)) {
    return decodeWords(sections.map(({ text }) => text).join(""), registry);
  }
  const [label = "", charset = ""] =
    sections[0].encoded && /^([^']*)'[^']*'/.exec(sections[0].text) ||
    [];
  const pieces = sections.map(({ text, encoded }, index) =>
    encoded ? unescapeBytes(index ? text : text.slice(label.length), "%") : utf8(text)
  );
  return decodePieces(pieces, charset, registry);
}

/** Reads a received value and its parameters, with RFC 2231 and RFC 2047 undone. */
export function decodeParameters(text: string, registry: Registry): Parameterized {
  const usual = USUAL_VALUE.exec(text);
  if (usual) {
    const [, value, name, , param] = usual;
    return { value, params: name ? new Map<string, string>().set(name, param) : NO_PARAMS };
  }
  // Some senders leave out the first semicolon.
  const raw = readParameters(text.replace(/^([^\s;]+)\s+(?=[\w-]+=)/, "$1; "));
  const params = new Map<string, string>();
  const extended = new Map<string, Section[]>();
  for (const [key, value] of raw.params) {
    const [, name, number, star] = /^([^*'%]{1,200})(?:\*(\d+))?(\*)?$/.exec(key) ?? [];
    if (!isToken(name)) continue;
    if (name === key) params.set(name, name === "boundary" ? value : decodeWords(value, registry));
    else {
      if (!extended.has(name)) extended.set(name, []);
      extended.get(name)!.push({ number: Number(number ?? -1), text: value, encoded: !!star });
    }
  }
  for (const [name, sections] of extended) {
    const whole = sections.find(({ number }) => number < 0);
    params.set(name, joinSections(whole ? [whole] : sections, registry));
  }
  // These two are never encoded when written, so they must not be able to start a line.
  const boundary = params.get("boundary");
  const charset = params.get("charset");
  if (boundary) params.set("boundary", boundary.replace(/[\r\n]/g, "").trimEnd());
  if (charset) params.set("charset", charset.replace(/[^!#-&(-~]/g, "").slice(0, 70));
  const value = raw.value.includes(" ")
    ? raw.value.split("/").map((half) => half.trim()).join("/")
    : raw.value;
  return { value, params };
}
