// Outlook keeps a mail's HTML or plain text inside its RTF, marked so that it can be taken out
// again (MS-OXRTFEX section 2.2.3).
import { fromLatin1, isAscii, latin1 } from "../../base/bytes.ts";
import { wellFormed } from "../../base/text.ts";
import type { Reading } from "../../parser/reading.ts";
import { decodeReceived } from "../../parser/repairs/charsets.ts";
import { charsetOfPage } from "./code_pages.ts";
import { rtfTokens } from "./rtf_tokens.ts";

/** What holds until the end of a group. */
interface Group {
  /** Where its text goes. An `htmltag` holds markup, which is always in the document's code page. */
  destination: "body" | "htmltag" | "fonttbl" | "nowhere";
  /** Set by `\htmlrtf`, around what was added only for the sake of RTF's readers. */
  isOnlyRtf: boolean;
  font: number | undefined;
  /** How many characters follow each `\u`, as a stand-in for old readers. */
  standInLength: number;
}

/** The state of one unwrapping. */
interface Unwrapping {
  readonly reading: Reading;
  readonly output: string[];
  readonly fontPages: Map<number | undefined, number | undefined>;
  group: Group;
  documentPage: number;
  defaultFont: number | undefined;
  /** Bytes that wait for their neighbours, since a character may take two. */
  pending: string;
  pendingPage: number;
  toSkip: number;
}

/** The mark stands among the first control words of the header. */
const WRAPPED = /^\{\\rtf1(?:\s*\\[a-z]+\d*){0,10}?\s*\\from(html|text)/;
const HEADER_LENGTH = 200;
/** Real RTF nests a few levels. Deeper groups share the state of this one, so memory stays bounded. */
const DEEPEST = 1000;

/** Groups that hold no text of the body, and that `\*` does not mark as such. */
const NO_TEXT = new Set([
  ...["colortbl", "stylesheet", "info", "pict", "object", "fldinst", "pntext", "listtext"],
  ...["header", "footer", "listtable", "filetbl"],
]);
const CHARACTERS = new Map(Object.entries({
  ...{ par: "\n", line: "\n", tab: "\t", "~": "\xa0", "_": "\u2011", "-": "\xad", bullet: "•" },
  ...{ lquote: "‘", rquote: "’", ldblquote: "“", rdblquote: "”", endash: "–", emdash: "—" },
}));
/** The code page of each `\fcharset`. */
const FONT_PAGES: Record<number, number> = {
  ...{ 0: 1252, 77: 10000, 128: 932, 129: 949, 134: 936, 136: 950, 161: 1253, 162: 1254 },
  ...{ 163: 1258, 177: 1255, 178: 1256, 186: 1257, 204: 1251, 222: 874, 238: 1250 },
};

function isShown({ destination, isOnlyRtf }: Group): boolean {
  return destination === "htmltag" || (destination === "body" && !isOnlyRtf);
}

function flush(state: Unwrapping): void {
  const { pending, pendingPage, reading } = state;
  if (!pending) return;
  state.pending = "";
  state.output.push(
    isAscii(pending)
      ? pending
      : decodeReceived(fromLatin1(pending), charsetOfPage(pendingPage), reading),
  );
}

function addCharacter(state: Unwrapping, char: string): void {
  if (!isShown(state.group)) return;
  flush(state);
  state.output.push(char);
}

function addBytes(state: Unwrapping, bytes: string): void {
  const { group, fontPages, toSkip } = state;
  state.toSkip = Math.max(0, toSkip - bytes.length);
  if (!isShown(group)) return;
  const fontPage = group.destination === "body" && fontPages.get(group.font ?? state.defaultFont);
  const page = fontPage || state.documentPage;
  if (page !== state.pendingPage) flush(state);
  state.pendingPage = page;
  state.pending += bytes.slice(toSkip);
}

function obey(state: Unwrapping, word: string, number: number | undefined): void {
  const { group, fontPages } = state;
  if (word === "f") group.font = number;
  else if (word === "plain") group.font = undefined;
  else if (word === "deff") state.defaultFont = number;
  else if (word === "ansicpg") state.documentPage = number || state.documentPage;
  else if (word === "fcharset") fontPages.set(group.font, FONT_PAGES[number ?? 0]);
  else if (word === "cpg") fontPages.set(group.font, number);
  else if (word === "htmlrtf") group.isOnlyRtf = number !== 0;
  else if (word === "uc") group.standInLength = Math.max(0, number ?? 1);
  else if (word === "fonttbl") group.destination = word;
  else if (NO_TEXT.has(word)) group.destination = "nowhere";
  else if (CHARACTERS.has(word)) addCharacter(state, CHARACTERS.get(word)!);
  else if (word === "u" && number) {
    addCharacter(state, String.fromCharCode(number)); // A negative number wraps round, as is meant.
    state.toSkip = group.standInLength;
  }
}

function readGroups(rtf: string, state: Unwrapping): void {
  const outer: Group[] = [];
  let depth = 0;
  let followsStar = false;
  for (const token of rtfTokens(rtf)) {
    if (token.kind === "bytes") {
      addBytes(state, token.bytes);
      continue;
    }
    state.toSkip = 0;
    if (token.kind === "control") {
      const { group } = state;
      // `\*` marks a group that a reader may pass over, which we do unless it is markup.
      if (!followsStar) obey(state, token.word, token.number);
      else if (group.destination !== "nowhere") {
        group.destination = token.word === "htmltag" ? "htmltag" : "nowhere";
      }
    } else if (token.kind === "{") {
      if (depth++ < DEEPEST) outer.push({ ...state.group });
    } else if (--depth === 0) return;
    else if (depth < DEEPEST) state.group = outer.pop()!;
    followsStar = token.kind === "control" && token.word === "*";
  }
}

/** The HTML or the text that some RTF wraps. Neither, for RTF that was written as such. */
export function unwrapRtf(bytes: Uint8Array, reading: Reading): { html?: string; text?: string } {
  const form = WRAPPED.exec(latin1(bytes.subarray(0, HEADER_LENGTH)))?.[1];
  if (!form) return {};
  const state: Unwrapping = {
    reading,
    output: [],
    fontPages: new Map(),
    group: { destination: "body", isOnlyRtf: false, font: undefined, standInLength: 1 },
    documentPage: 1252,
    defaultFont: undefined,
    pending: "",
    pendingPage: 0,
    toSkip: 0,
  };
  readGroups(latin1(bytes), state);
  flush(state);
  // Damage can leave half of a surrogate pair, which nothing could write again.
  return { [form]: wellFormed(state.output.join("")) };
}
