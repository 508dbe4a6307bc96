// The form of an encoded word (RFC 2047 section 2).

/** The text of one word, still encoded. */
export interface Word {
  readonly isBase64: boolean;
  readonly data: string;
}

/** A word, with its charset and its place in some text. */
export interface FoundWord extends Word {
  /** In lower case. */
  readonly charset: string;
  readonly start: number;
  readonly end: number;
}

/** The first word at or after an offset. Spaces inside its data are against the rules, but common. */
export function nextWord(text: string, from: number): FoundWord | undefined {
  for (let start = text.indexOf("=?", from); start >= 0; start = text.indexOf("=?", start + 1)) {
    const labelEnd = text.indexOf("?", start + "=?".length);
    if (labelEnd < 0) break;
    const form = text.slice(labelEnd, labelEnd + "?q?".length).toLowerCase();
    if (form !== "?b?" && form !== "?q?") continue;
    const dataEnd = text.indexOf("?", labelEnd + form.length);
    const label = text.slice(start + "=?".length, labelEnd);
    if (dataEnd < 0 || text[dataEnd + 1] !== "=" || label.includes(" ") || label.includes("\t")) {
      continue;
    }
    return {
      charset: label.split("*")[0].toLowerCase(), // RFC 2231 section 5 adds a language.
      isBase64: form === "?b?",
      data: text.slice(labelEnd + form.length, dataEnd),
      start,
      end: dataEnd + "?=".length,
    };
  }
  return undefined;
}

/** Text with each of its words, from `=?` to `?=`, changed by `change`. */
export function replaceWords(text: string, change: (word: string) => string): string {
  let changed = "";
  let end = 0;
  for (let word = nextWord(text, 0); word; word = nextWord(text, end)) {
    changed += text.slice(end, word.start) + change(text.slice(word.start, word.end));
    end = word.end;
  }
  return changed + text.slice(end);
}
