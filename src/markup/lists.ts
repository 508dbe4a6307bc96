// The markers of a list's items.
import { attributeOf, type Tag } from "./scan_html.ts";

/** A list that is being read. */
export interface List {
  /** The next item's number; `undefined` in a list with bullets. */
  next: number | undefined;
  readonly step: 1 | -1;
  /** As the `type` attribute has it: `1`, `a`, `A`, `i` or `I`. */
  readonly type: string;
  /** The width of the last marker, and whether its item is still open. */
  markerWidth: number;
  isInItem: boolean;
}

const BULLET = "- ";
const TYPES_BY_STYLE = new Map(Object.entries({
  ...{ "decimal": "1", "lower-roman": "i", "upper-roman": "I" },
  ...{ "lower-alpha": "a", "lower-latin": "a", "upper-alpha": "A", "upper-latin": "A" },
}));
// deno-fmt-ignore
const NUMERALS = Object.entries({
  m: 1000, cm: 900, d: 500, cd: 400, c: 100, xc: 90, l: 50, xl: 40, x: 10, ix: 9, v: 5, iv: 4, i: 1,
});
const LARGEST_NUMERAL = 3999;

function numberIn(html: string, tag: Tag, attribute: string): number | undefined {
  const text = attributeOf(html, tag, attribute)?.trim() ?? "";
  return /^-?\d{1,9}$/.test(text) ? Number(text) : undefined;
}

/** a to z, then aa. */
function inLetters(number: number): string {
  const last = String.fromCharCode("a".charCodeAt(0) + (number - 1) % 26);
  return number > 26 ? inLetters(Math.floor((number - 1) / 26)) + last : last;
}

function inNumerals(number: number): string {
  const [numeral, value] = NUMERALS.find(([, value]) => value <= number) ?? ["", 0];
  return numeral && numeral + inNumerals(number - value);
}

function written(number: number, type: string): string {
  const kind = type.toLowerCase();
  let text = String(number);
  if (kind === "a" && number > 0) text = inLetters(number);
  if (kind === "i" && number > 0 && number <= LARGEST_NUMERAL) text = inNumerals(number);
  return kind === type ? text : text.toUpperCase();
}

/** Starts a `ul` or an `ol`. */
export function listOf(html: string, tag: Tag, listStyle = ""): List {
  const styled = listStyle.split(" ").map((word) => TYPES_BY_STYLE.get(word)).find(Boolean);
  const isReversed = attributeOf(html, tag, "reversed") !== undefined;
  // A reversed list with no start counts down from a length that is not known yet. Bullets are not false.
  const first = numberIn(html, tag, "start") ?? (isReversed ? undefined : 1);
  return {
    next: tag.name === "ol" ? first : undefined,
    step: isReversed ? -1 : 1,
    type: styled ?? attributeOf(html, tag, "type") ?? "1",
    markerWidth: BULLET.length,
    isInItem: false,
  };
}

/** The marker of a list's next `li`, with the space after it. */
export function takeMarker(list: List | undefined, html: string, item: Tag): string {
  if (list?.next === undefined) return BULLET;
  const number = numberIn(html, item, "value") ?? list.next;
  const marker = `${written(number, list.type)}. `;
  list.next = number + list.step;
  list.markerWidth = marker.length;
  return marker;
}
