// Collects words into lines, with the gaps and the margins that the blocks around them ask for.
import { isDigit } from "../base/ascii.ts";
import { withLf } from "../base/text.ts";

/** How far a line stands from the one before: directly below it, or after a blank line. */
export type Gap = "line" | "paragraph";

/** Where text stands against the line: as `sup`, as `sub`, or at its top. */
export type Shift = "raised" | "lowered" | "top";

/** One line of output, before it is wrapped. */
export interface Line {
  text: string;
  /** Its length without the addresses of links. */
  shown: number;
  gap: Gap;
  /** The quote marks and the indent before it. */
  readonly margin: string;
  /** The same with a list's marker, for its first row. */
  readonly firstMargin: string;
  readonly isPreformatted: boolean;
  /** Whether it was joined from a table's cells. */
  isRow: boolean;
  /** What `TextLines.role` was when it began. */
  readonly role: string | undefined;
}

/** Deeper blocks are not indented further, so that the output cannot outgrow the input. */
const WIDEST_MARGIN = 40;
const SPACES = /[\t\n\f\r \xa0]{2,}|[\t\n\f\r\xa0]/g;
/** Anything but spaces and the invisible characters that templates pad with. */
const VISIBLE = /[^\s\xad\u200b-\u200f\u2060\u034f]/;
const ORDINARY_SPACE = /[\t\n\f\r \xa0]/;
const STRIKE_MARK = "~~";
/** An exponent, a footnote or a price's cents. Not "1st", "®", "[1]" or ".99", which read rightly as they are. */
const NEEDS_CARET = /^[-\u2212+]?\d|^[nxyk]$/;

/** What must stand before shifted words so that no number changes: `$19^99`, `101_2`, but `H2O`. */
function markOfShift(shift: Shift, before: string, words: string): string {
  if (shift === "raised") return NEEDS_CARET.test(words) ? "^" : "";
  const joinsDigits = isDigit(before.charCodeAt(before.length - 1)) && isDigit(words.charCodeAt(0));
  if (!joinsDigits) return "";
  return shift === "top" ? "^" : "_";
}

/** The lines so far, and what the next word must be given. */
export class TextLines {
  readonly lines: Line[] = [];
  /** The gap before the next word; `undefined` if that continues the last line. */
  gap: Gap | undefined = "line";
  /** A label for the lines that begin from now on, for a caller who reads the structure. */
  role: string | undefined;
  #needsSpace = false;
  #margin = "";
  /** The margin with a list's marker in it, until a line takes that. */
  #markedMargin: string | undefined;
  /** The words that were added last. */
  #lastWords = "";
  /** A shift that has had no words yet, and whether one has just ended. */
  #newShift: Shift | undefined;
  #isAfterShift = false;
  /** How many open elements strike their text out, and whether the last line has an open mark for that. */
  #strikes = 0;
  #isStrikeOpen = false;

  /** Ends the line, with at least this gap. */
  separate(gap: Gap): void {
    this.#closeStrike();
    if (this.gap !== "paragraph") this.gap = gap;
  }

  /** Ends the line. Where it has ended already, this leaves a blank one. */
  breakLine(): void {
    this.separate(this.gap ? "paragraph" : "line");
  }

  /** Marks what follows as struck out, until the call that it gives. */
  strike(): () => void {
    this.#strikes++;
    return () => {
      if (--this.#strikes === 0) this.#closeStrike();
    };
  }

  /** Raises or lowers what follows, until the call that it gives. */
  shift(shift: Shift): () => void {
    this.#newShift = shift;
    return () => {
      this.#isAfterShift ||= !this.#newShift;
      this.#newShift = undefined;
    };
  }

  /** Widens the margin, with `marker` in its place on the first line. It gives the call that undoes this. */
  indent(margin: string, marker = margin): () => void {
    const outer = this.#margin;
    if (outer.length >= WIDEST_MARGIN) return () => {};
    this.#markedMargin = (this.#markedMargin ?? outer) + marker;
    this.#margin = outer + margin;
    return () => {
      this.#margin = outer;
      this.#markedMargin = undefined;
    };
  }

  /** Adds text whose white space collapses, and returns what shows of it. */
  addWords(text: string): string {
    if (!VISIBLE.test(text)) {
      this.#needsSpace ||= ORDINARY_SPACE.test(text);
      return "";
    }
    const spaced = text.replace(SPACES, " ");
    const startsSpaced = spaced.startsWith(" ");
    const endsSpaced = spaced.endsWith(" ");
    const words = spaced.slice(startsSpaced ? 1 : 0, endsSpaced ? -1 : undefined);
    this.#needsSpace ||= startsSpaced;
    this.#add(words, false).shown += words.length;
    this.#needsSpace = endsSpaced;
    return words;
  }

  /** Adds text whose spaces and lines stay as they are. */
  addPreformatted(text: string): void {
    withLf(text).replaceAll("\xa0", " ").split("\n").forEach((row, index) => {
      if (index > 0) this.breakPreformatted();
      if (row) this.#add(row, true).shown += row.length;
    });
  }

  /** Ends a preformatted line, where each blank line counts. */
  breakPreformatted(): void {
    if (this.gap === "line" && this.lines.length) this.#add("", true);
    this.separate("line");
  }

  /** Adds a remark to the last line, even one that has ended. */
  annotate(remark: string): void {
    this.lines[this.lines.length - 1].text += remark;
  }

  #closeStrike(): void {
    if (this.#isStrikeOpen) this.annotate(STRIKE_MARK);
    this.#isStrikeOpen = false;
  }

  /** The marks that the next words need before them. */
  #takeMarks(words: string): string {
    const before = this.#needsSpace ? "" : this.#lastWords;
    let marks = "";
    if (!this.gap && this.#newShift) marks = markOfShift(this.#newShift, before, words);
    // A number straight after a shifted one would read as more of it.
    else if (!this.gap && this.#isAfterShift && markOfShift("top", before, words)) marks = " ";
    if (this.#strikes && !this.#isStrikeOpen && words) {
      marks += STRIKE_MARK;
      this.#isStrikeOpen = true;
    }
    this.#newShift = undefined;
    this.#isAfterShift = false;
    this.#lastWords = words;
    return marks;
  }

  #add(words: string, isPreformatted: boolean): Line {
    const { gap, lines, role } = this;
    const text = this.#takeMarks(words) + words;
    if (gap) {
      const margin = this.#margin;
      const firstMargin = this.#markedMargin ?? margin;
      lines.push({ text, shown: 0, gap, margin, firstMargin, isPreformatted, isRow: false, role });
    } else lines[lines.length - 1].text += this.#needsSpace ? " " + text : text;
    this.gap = undefined;
    this.#needsSpace = false;
    this.#markedMargin = undefined;
    return lines[lines.length - 1];
  }
}

/** Cuts text at spaces into rows of `width`. A longer word, such as a URL, stays whole. */
function wrapWords(text: string, width: number): string[] {
  const rows = [];
  let row = "";
  for (const word of text.split(" ")) {
    if (word && row && row.length + word.length > width) {
      rows.push(row.trimEnd());
      row = "";
    }
    row += word + " ";
  }
  return [...rows, row.trimEnd()];
}

/** The blank line between two paragraphs, which is quoted only as deeply as both of them. */
export function blankBetween({ margin }: Line, { firstMargin }: Line): string {
  let shared = 0;
  while (shared < margin.length && margin[shared] === firstMargin[shared]) shared++;
  return margin.slice(0, shared).trimEnd();
}

/** The lines as text. */
export function joinLines(lines: readonly Line[], width: number): string {
  const rows: string[] = [];
  lines.forEach(({ text, gap, margin, firstMargin, isPreformatted }, index) => {
    if (index > 0 && gap === "paragraph") rows.push(blankBetween(lines[index - 1], lines[index]));
    const room = width - margin.length;
    if (isPreformatted || text.length <= room) rows.push(firstMargin + text);
    else wrapWords(text, room).forEach((row, at) => rows.push((at ? margin : firstMargin) + row));
  });
  return rows.join("\n");
}
