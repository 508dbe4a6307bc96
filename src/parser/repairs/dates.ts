// Dates in the forms that programming languages print by default. Each is rearranged as RFC 5322
// has it. A form that could be read two ways, such as 01/02/2025, is left unread.
import { type HeaderDate, MONTHS, readDate } from "../../headers/dates.ts";
import { withoutComments } from "../../headers/syntax.ts";

/** No real date is longer, and the limit keeps the searches below cheap. */
const LONGEST_DATE = 200;

const CLOCK = /(?<![\d+-])(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?(?:([ap])\.?m\b\.?)?/;
const YEAR_FIRST = /(\d{4})[-/](\d\d?)[-/](\d\d?)/;
const MONTH_NAME = /(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*/;
const OFFSET = /(?:^| |gmt|utc)([+-])(\d\d?)(?::?([0-5]\d))?(?!\d)/;
const STANDARD_ZONE = /\b(?:gmt|utc?|z|[ecmp][sd]t)\b/;
/** Zones that RFC 5322 does not name, and whose names mean only one thing. */
// deno-fmt-ignore
const OTHER_ZONES = new Map(Object.entries({
  wet: "+0000", cet: "+0100", met: "+0100", cest: "+0200", mest: "+0200", eet: "+0200",
  eest: "+0300", msk: "+0300", hkt: "+0800", sgt: "+0800", jst: "+0900", kst: "+0900",
  aest: "+1000", aedt: "+1100", nzst: "+1200", nzdt: "+1300",
}));

/** The day, month and year, from `2025-07-01`, or from a month's name and the numbers around it. */
function calendarDayOf(text: string): string | undefined {
  const numeric = YEAR_FIRST.exec(text);
  if (numeric) return `${numeric[3]} ${MONTHS[Number(numeric[2]) - 1]} ${numeric[1]}`;
  const month = MONTH_NAME.exec(text)?.[1];
  const [day, year] = text.match(/\d+/g) ?? [];
  return month && year ? `${day} ${month} ${year}` : undefined;
}

function hourOf(digits: string, half: string | undefined): number {
  const hour = Number(digits);
  if (!half || hour > 12) return hour;
  return hour % 12 + (half === "p" ? 12 : 0);
}

/** The zone in the text after a time; `""` if there is none. */
function zoneIn(text: string): string {
  const offset = OFFSET.exec(text);
  if (offset) return offset[1] + offset[2].padStart(2, "0") + (offset[3] ?? "00");
  const other = text.split(" ").map((word) => OTHER_ZONES.get(word)).find(Boolean);
  return other ?? STANDARD_ZONE.exec(text)?.[0] ?? "";
}

/** Reads ISO 8601, the month before the day, AM and PM, C's `asctime`, and words after the zone. */
function repairDate(given: string): HeaderDate | undefined {
  const text = withoutComments(given.slice(0, LONGEST_DATE)).replace(/\s+/g, " ").trim()
    .toLowerCase();
  const clock = CLOCK.exec(text);
  if (!clock) return undefined;
  const [whole, hour, minute, second = "0", half] = clock;
  const after = text.slice(clock.index + whole.length);
  const zone = zoneIn(after);
  const day = calendarDayOf(`${text.slice(0, clock.index)} ${after.replace(OFFSET, " ")}`);
  return day ? readDate(`${day} ${hourOf(hour, half)}:${minute}:${second} ${zone}`) : undefined;
}

/** A guess at a date that is not an RFC 5322 one with a zone. */
export function guessDate(text: string): HeaderDate | undefined {
  return repairDate(text) ?? readDate(text);
}
