// Looks up the words of all languages at once.
import { lazy } from "../../base/values.ts";
import { plainWords } from "../../refusals/phrases.ts";
import { type Language, LANGUAGES } from "./languages.ts";

/** Scripts that put no space between words, or join a particle to its word. */
const UNSPACED = /[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Thai}]/u;

/** Text as the table has it. Turkish's capital İ leaves its dot behind in lower case. */
export function bareWords(text: string): string {
  return plainWords(text.normalize("NFC")).replaceAll("\u0307", "").trim();
}

/** Every language's phrases of one kind. */
export function phrasesFor(kind: keyof Language): string[] {
  return [...new Set(Object.values(LANGUAGES).flatMap((words) => words[kind].split("|")))];
}

/** A finder of the longest phrase of one kind in some `bareWords`. */
export function finderOf(kind: keyof Language): (words: string) => string | undefined {
  const pattern = lazy(() => {
    const choices = phrasesFor(kind).sort((a, b) => b.length - a.length)
      .map((phrase) => UNSPACED.test(phrase) ? phrase : `(?<![^ ])${phrase}(?![^ ])`);
    return new RegExp(choices.join("|"));
  });
  return (words) => pattern().exec(words)?.[0];
}
