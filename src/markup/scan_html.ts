// Finds the tags and the text in HTML, in one pass, much as a browser's tokenizer does.
import { EQUALS, isLetter, SPACE } from "../base/ascii.ts";
import { decodeEntities } from "./entities.ts";

/** A start tag, and where its attributes lie in the HTML. */
export interface Tag {
  /** In lower case. */
  readonly name: string;
  readonly attributesStart: number;
  /** Where its `>` is. */
  readonly attributesEnd: number;
}

/** What a scan tells. Comments, Outlook's conditional ones among them, are passed over. */
export interface HtmlHandler {
  open(tag: Tag): void;
  close?(name: string): void;
  /** Text as it is written, with its entities. */
  text?(text: string): void;
  /** Where the rules of a `style` element lie. */
  styles?(start: number, end: number, tag: Tag): void;
}

/** An attribute's value as it is written, and where that starts in the HTML. */
export interface Attribute {
  /** In lower case. */
  readonly name: string;
  readonly value: string;
  readonly start: number;
}

const GREATER_THAN = 0x3e;
const DOUBLE_QUOTE = 0x22;
const SINGLE_QUOTE = 0x27;
const SLASH = 0x2f;

/** Elements whose content is no markup, with what ends each. */
const RAW_TEXT_ENDS = new Map([
  ["script", /<\/script/gi],
  ["style", /<\/style/gi],
]);
const ATTRIBUTE = /([^\s/=]+)(?:\s*=\s*(?:"([^"]*)"|'([^']*)'|(\S*)))?/g;

/** Where `mark` next stands; the end of the HTML if it never does. */
function find(html: string, mark: string, from: number): number {
  const at = html.indexOf(mark, from);
  return at < 0 ? html.length : at;
}

function endOfName(html: string, from: number): number {
  let at = from;
  for (; at < html.length; at++) {
    const code = html.charCodeAt(at);
    if (code <= SPACE || code === GREATER_THAN || code === SLASH) break;
  }
  return at;
}

/** The tags that mail is mostly made of, by their first letter's code. */
const COMMON_NAMES: string[][] = [];
for (const name of ["td", "tr", "table", "tbody", "a", "p", "div", "span", "img", "br"]) {
  COMMON_NAMES[name.charCodeAt(0)] = [...COMMON_NAMES[name.charCodeAt(0)] ?? [], name];
}

/** A tag's name in lower case. A constant is much quicker to get, compare and look up than a new string. */
function nameAt(html: string, start: number, end: number): string {
  for (const name of COMMON_NAMES[html.charCodeAt(start)] ?? []) {
    if (name.length === end - start && html.startsWith(name, start)) return name;
  }
  return html.slice(start, end).toLowerCase();
}

/** Where a tag's `>` is. One inside a quoted value does not count. */
function endOfTag(html: string, from: number): number {
  let previous = 0; // The last character that is not white space.
  for (let at = from; at < html.length; at++) {
    const code = html.charCodeAt(at);
    if (code === GREATER_THAN) return at;
    if (previous === EQUALS && (code === DOUBLE_QUOTE || code === SINGLE_QUOTE)) {
      at = find(html, html[at], at + 1);
    }
    if (code > SPACE) previous = code;
  }
  return html.length;
}

function scanStartTag(html: string, start: number, handler: HtmlHandler): number {
  const attributesStart = endOfName(html, start + 1);
  const attributesEnd = endOfTag(html, attributesStart);
  if (attributesEnd === html.length) return html.length;
  const name = nameAt(html, start + 1, attributesStart);
  const tag = { name, attributesStart, attributesEnd };
  handler.open(tag);
  const rawTextEnd = RAW_TEXT_ENDS.get(name);
  if (!rawTextEnd || html[attributesEnd - 1] === "/") return attributesEnd + 1;
  rawTextEnd.lastIndex = attributesEnd;
  const end = rawTextEnd.exec(html)?.index ?? html.length;
  if (name === "style") handler.styles?.(attributesEnd + 1, end, tag);
  return end;
}

/** Reads what starts with `<` at `start`, and returns where that ends. */
function scanMarkup(html: string, start: number, handler: HtmlHandler): number {
  if (isLetter(html.charCodeAt(start + 1))) return scanStartTag(html, start, handler);
  const mark = html[start + 1];
  // The search starts inside the opening, since "<!-->" is a whole comment.
  if (html.startsWith("<!--", start)) return find(html, "-->", start + 2) + "-->".length;
  if (mark === "/") {
    const end = endOfName(html, start + 2);
    handler.close?.(nameAt(html, start + 2, end));
    if (html[end] === ">") return end + 1;
  }
  if (mark === "/" || mark === "!" || mark === "?") return find(html, ">", start) + 1;
  handler.text?.("<");
  return start + 1;
}

/** Tells `handler` of each tag and each run of text, in order. It takes any input. */
export function scanHtml(html: string, handler: HtmlHandler): void {
  let at = 0;
  while (at < html.length) {
    const markup = html[at] === "<" ? at : find(html, "<", at);
    if (markup > at) handler.text?.(html.slice(at, markup));
    at = markup < html.length ? scanMarkup(html, markup, handler) : markup;
  }
}

/** A tag's attributes, in order. */
export function attributesOf(html: string, { attributesStart, attributesEnd }: Tag): Attribute[] {
  const text = html.slice(attributesStart, attributesEnd);
  const attributes = [];
  ATTRIBUTE.lastIndex = 0;
  for (let found = ATTRIBUTE.exec(text); found; found = ATTRIBUTE.exec(text)) {
    const quotedValue = found[2] ?? found[3];
    const value = quotedValue ?? found[4] ?? "";
    const end = attributesStart + ATTRIBUTE.lastIndex - (quotedValue === undefined ? 0 : 1);
    attributes.push({ name: found[1].toLowerCase(), value, start: end - value.length });
  }
  return attributes;
}

/** One attribute's value, with its entities decoded. */
export function attributeOf(html: string, tag: Tag, wanted: string): string | undefined {
  const start = tag.attributesStart + ' ="'.length + wanted.length;
  // Most often it comes first, in its plainest form.
  if (html.startsWith(` ${wanted}="`, tag.attributesStart)) {
    return decodeEntities(html.slice(start, find(html, '"', start)));
  }
  const found = attributesOf(html, tag).find(({ name }) => name === wanted);
  return found && decodeEntities(found.value);
}
