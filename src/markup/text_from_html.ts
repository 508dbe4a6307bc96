import { checkAmount, checkKeys, expect } from "../base/errors.ts";
import { decodeEntities } from "./entities.ts";
import { OpenElements } from "./open_elements.ts";
import { attributeOf, scanHtml, type Tag } from "./scan_html.ts";
import { finishRow, type Row } from "./table_rows.ts";
import { type Gap, joinLines, TextLines } from "./text_lines.ts";

/** Options of `textFromHtml`. */
export interface TextFromHtmlOptions {
  /** Wraps lines at this many characters. By default a paragraph is one line, which clients wrap. */
  width?: number;
}

/** The state of one conversion. */
interface Conversion {
  readonly html: string;
  readonly output: TextLines;
  readonly open: OpenElements;
  /** For each open list, its next number; `undefined` for one with bullets. */
  readonly lists: (number | undefined)[];
  readonly rows: Row[];
  /** How many open elements hide their content, and how many keep its white space. */
  hidden: number;
  preformatted: number;
  /** What the open link has shown so far. */
  linkText: string | undefined;
}

/** What to do when an element ends. */
type OnEnd = (() => void) | undefined;

const PARAGRAPHS = [
  "p",
  "h1",
  "h2",
  "h3",
  "h4",
  "h5",
  "h6",
  "blockquote",
  "pre",
  "table",
  "dl",
  "hr",
];
const LINES = [
  ...["div", "li", "ul", "ol", "dt", "dd", "tr", "td", "th", "caption", "center", "address"],
  ...["section", "article", "header", "footer", "main", "nav", "aside", "figure", "figcaption"],
  ...["form", "fieldset", "details", "summary"],
];
/** The elements that stand apart from the text around them, and how far. */
const GAPS = new Map<string, Gap>([
  ...PARAGRAPHS.map((name) => [name, "paragraph"] as const),
  ...LINES.map((name) => [name, "line"] as const),
]);
const NO_CONTENT = new Set([
  "br",
  "img",
  "hr",
  "meta",
  "link",
  "input",
  "col",
  "area",
  "base",
  "wbr",
]);
const NEVER_SHOWN = new Set(["title", "template", "xml", "svg", "select"]);

/** A quick test of a tag's whole text, which spares most tags a look at their attributes. */
const MAY_AFFECT_TEXT = /hidden|display\s*:\s*none|opacity|white-space\s*:\s*pre/i;
/** The ways to hide a preheader. `font-size: 0` is none: MJML sets it on what holds the content. */
const HIDING_STYLE =
  /(?:^|;)\s*(?:display\s*:\s*none|visibility\s*:\s*hidden|opacity\s*:\s*0(?![.\d]))/i;
const NO_HEIGHT = /(?:^|;)\s*(?:max-)?height\s*:\s*0(?![.\d])/i;
const CLIPS = /overflow\s*:\s*hidden/i;
const KEEPS_SPACES = /white-space\s*:\s*pre/i;
/** Links that lead nowhere once the text stands alone. */
const NO_ADDRESS = /^(?:$|#|javascript:|cid:|data:)/i;
/** What may differ between an address and a text that still repeats it. */
const ADDRESS_TRIMMINGS = /^(?:https?:\/\/(?:www\.)?|www\.|mailto:|tel:)|\/$|[\s()-]/gi;

function displayOf(html: string, tag: Tag): "hidden" | "preformatted" | "normal" {
  if (NEVER_SHOWN.has(tag.name)) return "hidden";
  const usual = tag.name === "pre" ? "preformatted" : "normal";
  const attributes = html.slice(tag.attributesStart, tag.attributesEnd);
  if (!attributes || !MAY_AFFECT_TEXT.test(attributes)) return usual;
  const style = attributeOf(html, tag, "style") ?? "";
  const isHidden = HIDING_STYLE.test(style) || (NO_HEIGHT.test(style) && CLIPS.test(style)) ||
    attributeOf(html, tag, "hidden") !== undefined;
  if (isHidden) return "hidden";
  return KEEPS_SPACES.test(style) ? "preformatted" : usual;
}

function addText(state: Conversion, text: string): void {
  let shown = text;
  if (state.preformatted) state.output.addPreformatted(text);
  else shown = state.output.addWords(text);
  if (state.linkText !== undefined) state.linkText += shown;
}

/** Whether a link's text, or a word of it, says where it leads. */
function repeatsAddress(text: string, address: string): boolean {
  const bare = (text: string): string => text.replace(ADDRESS_TRIMMINGS, "").toLowerCase();
  // A dot past any "https://www." is never trimmed, so most texts fail at a glance.
  if (address.includes(".", "https://www.".length) && !text.includes(".")) return false;
  const wanted = bare(address);
  return text.length >= wanted.length && [text, ...text.split(" ")].map(bare).includes(wanted);
}

function startLink(state: Conversion, tag: Tag): OnEnd {
  const address = attributeOf(state.html, tag, "href")?.replace(/[\t\n\r]/g, "").trim() ?? "";
  if (NO_ADDRESS.test(address)) return undefined;
  state.linkText = "";
  return () => {
    const text = state.linkText?.trim();
    state.linkText = undefined;
    const shown = address.replace(/^mailto:/i, "");
    if (!text) state.output.addWords(` ${shown} `);
    else if (!repeatsAddress(text, address)) state.output.annotate(` (${shown})`);
  };
}

function numberIn(html: string, tag: Tag, attribute: string): number | undefined {
  const text = attributeOf(html, tag, attribute) ?? "";
  return /^\d{1,9}$/.test(text) ? Number(text) : undefined;
}

function startList({ html, output, lists }: Conversion, tag: Tag): OnEnd {
  const gap = lists.length ? "line" : "paragraph";
  output.separate(gap);
  lists.push(tag.name === "ol" ? numberIn(html, tag, "start") ?? 1 : undefined);
  return () => {
    lists.pop();
    output.separate(gap);
  };
}

function startItem({ html, output, lists }: Conversion, tag: Tag): OnEnd {
  const next = lists.at(-1);
  const number = next === undefined ? undefined : numberIn(html, tag, "value") ?? next;
  if (number !== undefined) lists[lists.length - 1] = number + 1;
  const marker = number === undefined ? "- " : `${number}. `;
  return output.indent(" ".repeat(marker.length), marker);
}

function startRow({ output, rows }: Conversion): OnEnd {
  rows.push({ gapBefore: output.gap ?? "line", cellStarts: [] });
  return () => finishRow(rows.pop()!, output);
}

/** Does what an element's start means for the text, and gives what its end means. */
function startMeaning(state: Conversion, tag: Tag): OnEnd {
  const { html, output } = state;
  switch (tag.name) {
    case "a":
      return startLink(state, tag);
    case "ul":
    case "ol":
      return startList(state, tag);
    case "li":
      return startItem(state, tag);
    case "blockquote":
      return output.indent("> ");
    case "dd":
      return output.indent("  ");
    case "tr":
      return startRow(state);
    case "td":
    case "th":
      state.rows.at(-1)?.cellStarts.push(output.lines.length);
      break;
    case "br":
      if (state.preformatted) output.breakPreformatted();
      else output.breakLine();
      break;
    case "hr":
      output.addWords("---");
      output.separate("paragraph");
      break;
    case "img": {
      const alt = attributeOf(html, tag, "alt");
      if (alt) addText(state, ` ${alt} `);
    }
  }
  return undefined;
}

function startElement(state: Conversion, tag: Tag, gap: Gap | undefined): OnEnd {
  const display = displayOf(state.html, tag);
  if (display === "hidden") {
    state.hidden++;
    return () => state.hidden--;
  }
  if (gap) state.output.separate(gap);
  const endMeaning = startMeaning(state, tag);
  if (!gap && display === "normal") return endMeaning;
  if (display === "preformatted") state.preformatted++;
  return () => {
    if (display === "preformatted") state.preformatted--;
    endMeaning?.();
    if (gap) state.output.separate(gap);
  };
}

function openTag(state: Conversion, tag: Tag): void {
  const { name } = tag;
  const gap = GAPS.get(name);
  state.open.makeRoomFor(name, !!gap);
  const onEnd = state.hidden ? undefined : startElement(state, tag, gap);
  // Browsers ignore the slash in "<div/>", but not in "<svg/>".
  const endsAtOnce = NO_CONTENT.has(name) ||
    (NEVER_SHOWN.has(name) && state.html[tag.attributesEnd - 1] === "/");
  if (endsAtOnce) onEnd?.();
  else state.open.push({ name, isBlock: !!gap, onEnd });
}

/**
 * The plain text that a person would write for some HTML. Layout tables,
 * styles and hidden content vanish; rows of data, lists, quotes and the
 * addresses of links stay. Broken HTML is fine.
 *
 * @example
 * ```ts
 * import { textFromHtml } from "mimewright/html";
 *
 * console.log(textFromHtml('<p>Tea &amp; <a href="https://example.com/cake">cake</a></p>'));
 * // → Tea & cake (https://example.com/cake)
 * ```
 */
export function textFromHtml(html: string, options: TextFromHtmlOptions = {}): string {
  expect(typeof html === "string", "html", "a string");
  checkKeys(options, ["width"], "options");
  const width = checkAmount(options.width, Infinity, "width") || Infinity;
  const state: Conversion = {
    html,
    output: new TextLines(),
    open: new OpenElements(),
    lists: [],
    rows: [],
    hidden: 0,
    preformatted: 0,
    linkText: undefined,
  };
  scanHtml(html, {
    open: (tag) => openTag(state, tag),
    close: (name) => state.open.end(name),
    text(text): void {
      if (!state.hidden) addText(state, decodeEntities(text));
    },
  });
  state.open.endFrom(0);
  return joinLines(state.output.lines, width);
}
