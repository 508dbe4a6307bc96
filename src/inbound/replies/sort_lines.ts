// Sorts a reply's lines. Losing a customer's words is far worse than keeping a quotation, so every
// doubt goes to the text.
import { anyPhrase, plainWords } from "../../refusals/phrases.ts";
import { DATE } from "./attribution.ts";
import { type Opener, openerAt } from "./openers.ts";
import { nextFilled, type ReplyLine } from "./reply_lines.ts";
import { findSignature } from "./signatures.ts";

/** Where a line goes. */
export type Part = "text" | "signature" | "quoted";

/** The lines sorted so far. */
interface Sorting {
  readonly lines: readonly ReplyLine[];
  readonly parts: Part[];
  readonly isForward: boolean;
  /** The last line of new words. */
  lastWords: ReplyLine | undefined;
  /** Whether they announce answers inside a quotation that has no marks. */
  announcesAnswers: boolean;
}

const saysAnswersAreInside = anyPhrase([
  "answer|comment|response|repl|note|remark|see … inline|interspersed",
  "answer|comment|response|replies|remarks … below$",
  "answer|comment|response|repl|remark|below … in red$|blue$|green$|bold$|caps$",
  "antworten|kommentare|anmerkungen … unten|text|rot$|blau$",
  "réponses|commentaires … dessous|texte|rouge|bleu",
  "respuestas|comentarios … abajo|rojo|azul",
]);

/** Sorts the writer's own lines up to `end`. */
function takeOwn(sorting: Sorting, end: number): void {
  const { lines, parts } = sorting;
  const run = lines.slice(parts.length, end);
  findSignature(run, !!sorting.lastWords).forEach((isSignature, index) => {
    parts.push(isSignature ? "signature" : "text");
    if (isSignature || !run[index].bare) return;
    sorting.lastWords = run[index];
    sorting.announcesAnswers ||= saysAnswersAreInside(plainWords(run[index].bare));
  });
}

function takeUpTo({ parts }: Sorting, end: number, part: Part): void {
  while (parts.length < end) parts.push(part);
}

/** The line after the marked lines from `start` on, and the blank ones between them. */
function endOfMarked(lines: readonly ReplyLine[], start: number): number {
  let end = start;
  for (let at = nextFilled(lines, end); lines[at]?.role === "marked"; at = nextFilled(lines, end)) {
    end = at + 1;
  }
  return end;
}

/** "I get this error:" makes what follows a part of the new words. */
function isIntroduced({ lines, parts, lastWords }: Sorting): boolean {
  let above = parts.length - 1;
  while (lines[above]?.bare === "") above--;
  return !!lastWords && lines[above] === lastWords && /[:：]$/.test(lastWords.bare);
}

/** Whether new words may be inside a quotation that has no marks, where nothing can tell them apart. */
function mayHoldNewWords(sorting: Sorting, { kind }: Opener): boolean {
  if (kind === "forward" || sorting.isForward) return false;
  return !sorting.lastWords || sorting.announcesAnswers ||
    (kind === "fields" && isIntroduced(sorting));
}

/** Sorts every line, with each marked quotation as `quoted` for now. */
function sortInOrder(lines: readonly ReplyLine[], isForward: boolean): Part[] {
  const sorting: Sorting = {
    lines,
    parts: [],
    isForward,
    lastWords: undefined,
    announcesAnswers: false,
  };
  let hasKeptOne = false;
  for (let at = 0; at < lines.length; at = Math.max(at + 1, sorting.parts.length)) {
    const opener = lines[at].role === "marked" ? undefined : openerAt(lines, at);
    if (!opener && lines[at].role !== "marked") continue;
    takeOwn(sorting, at);
    const end = endOfMarked(lines, opener?.end ?? at);
    if (!opener) {
      // An Apple client puts its dated line inside the quotation.
      const isOwn = isIntroduced(sorting) && !DATE.test(sorting.lastWords!.bare + lines[at].bare);
      takeUpTo(sorting, end, isOwn ? "text" : "quoted");
    } else if (end > opener.end) takeUpTo(sorting, end, "quoted");
    else if (!hasKeptOne && mayHoldNewWords(sorting, opener)) {
      hasKeptOne = true;
      takeUpTo(sorting, endOfUnmarked(lines, end), "text");
    } else takeUpTo(sorting, lines.length, "quoted");
  }
  takeOwn(sorting, lines.length);
  return sorting.parts;
}

/** Where the next opener starts, or the body ends. */
function endOfUnmarked(lines: readonly ReplyLine[], start: number): number {
  let end = start;
  while (end < lines.length && !openerAt(lines, end)) end++;
  return end;
}

/** A quotation with new words straight below it is what they answer, and stays with them. */
function keepAnsweredLines(lines: readonly ReplyLine[], parts: Part[]): void {
  let isAnswered = false;
  for (let at = lines.length - 1; at >= 0; at--) {
    if (parts[at] === "quoted") parts[at] = isAnswered ? "text" : "quoted";
    else if (parts[at] === "text" && lines[at].bare) isAnswered = true;
  }
}

/** The part that each line belongs to. */
export function sortLines(lines: readonly ReplyLine[], isForward: boolean): Part[] {
  const parts = sortInOrder(lines, isForward);
  keepAnsweredLines(lines, parts);
  return parts;
}
