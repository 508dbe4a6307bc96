// Goes through HTML once, and tells the lines of text what each element means.
import { decodeEntities } from "./entities.ts";
import { addressOfLink, repeatsAddress } from "./links.ts";
import { type List, listOf, takeMarker } from "./lists.ts";
import { type Look, lookOf, usualLook } from "./looks.ts";
import { OpenElements } from "./open_elements.ts";
import { attributeOf, scanHtml, type Tag } from "./scan_html.ts";
import { StyleSheet } from "./style_sheet.ts";
import { keepColumns } from "./table_columns.ts";
import { finishRow, newTable, type Row, startCell, type Table } from "./table_rows.ts";
import { type Line, TextLines } from "./text_lines.ts";

/** What to do when an element ends. */
export type OnEnd = (() => void) | undefined;

/** Hears of each element that is shown, before its text, for a caller who reads the structure too. */
export type ElementWatcher = (tag: Tag, output: TextLines) => OnEnd;

/** The state of one conversion. */
interface Conversion {
  readonly html: string;
  readonly sheet: StyleSheet;
  readonly watch: ElementWatcher | undefined;
  readonly output: TextLines;
  readonly open: OpenElements;
  readonly lists: List[];
  readonly tables: Table[];
  readonly rows: Row[];
  /** How many open elements hide their content, and how many keep its white space. */
  hidden: number;
  preformatted: number;
  /** What the open link has shown so far. */
  linkText: string | undefined;
}

const NO_CONTENT = new Set([
  ...["br", "img", "hr", "meta", "link", "input", "col", "area", "base", "wbr"],
]);

function addText(state: Conversion, text: string): void {
  let shown = text;
  if (state.preformatted) state.output.addPreformatted(text);
  else shown = state.output.addWords(text);
  if (state.linkText !== undefined) state.linkText += shown;
}

function startLink(state: Conversion, tag: Tag): OnEnd {
  const address = addressOfLink(attributeOf(state.html, tag, "href") ?? "");
  if (!address) return undefined;
  state.linkText = "";
  return () => {
    const text = state.linkText?.trim();
    state.linkText = undefined;
    if (!text) state.output.addWords(` ${address} `);
    else if (!repeatsAddress(text, address)) state.output.annotate(` (${address})`);
  };
}

function startList({ html, output, lists }: Conversion, tag: Tag, look: Look): OnEnd {
  const outer = lists.at(-1);
  const gap = outer ? "line" : "paragraph";
  output.separate(gap);
  // Editors put an inner list after its item, and browsers indent it all the same.
  const unindent = outer && !outer.isInItem && output.indent(" ".repeat(outer.markerWidth));
  lists.push(listOf(html, tag, look.listStyle));
  return () => {
    lists.pop();
    if (unindent) unindent();
    output.separate(gap);
  };
}

function startItem({ html, output, lists }: Conversion, tag: Tag): OnEnd {
  const list = lists.at(-1);
  const marker = takeMarker(list, html, tag);
  const unindent = output.indent(" ".repeat(marker.length), marker);
  if (list) list.isInItem = true;
  return () => {
    if (list) list.isInItem = false;
    unindent();
  };
}

function startRow({ output, tables, rows }: Conversion): OnEnd {
  const table = tables.at(-1) ?? newTable();
  table.rowCount++;
  rows.push({ table, gapBefore: output.gap ?? "line", cells: [] });
  return () => finishRow(rows.pop()!, output);
}

/** Does what an element's start means for the text, and gives what its end means. */
function startMeaning(state: Conversion, tag: Tag, look: Look): OnEnd {
  const { html, output, tables, rows } = state;
  switch (tag.name) {
    case "a":
      return startLink(state, tag);
    case "ul":
    case "ol":
      return startList(state, tag, look);
    case "li":
      return startItem(state, tag);
    case "blockquote":
      return output.indent("> ");
    case "dd":
      return output.indent("  ");
    case "table":
      tables.push(newTable());
      return () => keepColumns(tables.pop()!.dataRows);
    case "tr":
      return startRow(state);
    case "td":
    case "th":
      if (rows.length) startCell(rows[rows.length - 1], html, tag, output.lines.length);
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

function startElement(state: Conversion, tag: Tag): OnEnd {
  const { output } = state;
  const look = lookOf(state.html, tag, state.sheet);
  const { gap, keepsSpaces } = look;
  if (look.isHidden) {
    state.hidden++;
    return () => state.hidden--;
  }
  if (gap) output.separate(gap);
  const endWatch = state.watch?.(tag, output);
  const endStrike = look.isStruck ? output.strike() : undefined;
  const endShift = look.shift && output.shift(look.shift);
  const endMeaning = startMeaning(state, tag, look);
  if (!gap && !keepsSpaces && !endWatch && !endStrike && !endShift) return endMeaning;
  if (keepsSpaces) state.preformatted++;
  return () => {
    if (keepsSpaces) state.preformatted--;
    endShift?.();
    endStrike?.();
    endMeaning?.();
    endWatch?.();
    if (gap) output.separate(gap);
  };
}

function openTag(state: Conversion, tag: Tag): void {
  const { name } = tag;
  const { gap, isHidden } = usualLook(name);
  state.open.makeRoomFor(name, !!gap);
  const onEnd = state.hidden ? undefined : startElement(state, tag);
  // Browsers ignore the slash in "<div/>", but not in "<svg/>".
  const endsAtOnce = NO_CONTENT.has(name) ||
    (isHidden && state.html[tag.attributesEnd - 1] === "/");
  if (endsAtOnce) onEnd?.();
  else state.open.push({ name, isBlock: !!gap, onEnd });
}

/** A `style` element counts wherever it stands, so all are read first. The scan stops at the last. */
function styleSheetOf(html: string): StyleSheet {
  const sheet = new StyleSheet();
  let end = 0;
  for (const { index } of html.matchAll(/<\/style/gi)) end = index;
  scanHtml(html.slice(0, end), {
    open(): void {},
    styles(start, end, tag): void {
      const media = attributeOf(html, tag, "media") ?? "";
      if (/^(?:all|screen)?$/i.test(media.trim())) sheet.add(html.slice(start, end));
    },
  });
  return sheet;
}

/** The lines of text in some HTML, not yet wrapped. */
export function readLines(html: string, watch?: ElementWatcher): Line[] {
  const state: Conversion = {
    html,
    sheet: styleSheetOf(html),
    watch,
    output: new TextLines(),
    open: new OpenElements(),
    lists: [],
    tables: [],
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
  return state.output.lines;
}
