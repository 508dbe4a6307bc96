import { expect, fail, quoted } from "../errors.ts";
import { isDate } from "../values.ts";
import { unfold, withoutComments } from "./syntax.ts";

const DAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const DATE =
  /^(?:[a-z]+ ?,? ?)?(\d\d?)[ -]?([a-z]{3})[a-z]*[ -]?(\d{2,4}),? (\d\d?) ?: ?(\d\d?)(?: ?: ?(\d\d?))? ?(?:(?:gmt|utc)?([+-]\d\d):?([0-5]\d)(?: [a-z]+)?|([a-z]*))$/;

/** A date as a header gives it. */
export interface HeaderDate {
  /** Milliseconds since 1970. */
  time: number;
  /** Minutes east of UTC; `undefined` for a missing or unknown zone, which is read as UTC. */
  offset: number | undefined;
}

function namedZone(name: string): number | undefined {
  if (/^(gmt|utc?|z)$/.test(name)) return 0;
  if (/^[ecmp][sd]t$/.test(name)) {
    return -60 * ("ecmp".indexOf(name[0]) + (name[1] === "s" ? 5 : 4));
  }
}

/** Reads an RFC 5322 date, with the obsolete forms of its section 4.3. */
export function readDate(text: string): HeaderDate | undefined {
  const found = DATE.exec(
    withoutComments(text).replace(/\s{2,}|[^\S ]/g, " ").trim().toLowerCase(),
  );
  if (!found) return;
  const [, day, monthName, digits, hour, minute, second = 0, zoneHours, zoneMinutes, zone] = found;
  const month = MONTHS.indexOf(monthName[0].toUpperCase() + monthName.slice(1));
  const year = +digits + (digits.length > 3 ? 0 : +digits < 50 ? 2000 : 1900);
  const local = new Date(Date.UTC(year, month, +day, +hour, +minute));
  if (month < 0 || local.getUTCDate() !== +day || +minute > 59 || +second > 60) return;
  const offset = zoneHours ? +zoneHours * 60 + +(zoneHours[0] + zoneMinutes) : namedZone(zone);
  return { time: +local + +second * 1000 - (offset ?? 0) * 60000, offset };
}

function readIsoDate(text: string): HeaderDate | undefined {
  const found = /^(\d{4})-(\d\d)-(\d\d)(?:[T ]([\d:]+)(?:\.\d+)?(Z|[+-][\d:]+))?$/.exec(text);
  if (!found) return;
  const [, year, month, day, time = "0:0", zone = "Z"] = found;
  return readDate(`${day} ${MONTHS[+month - 1]} ${year} ${time} ${zone}`);
}

/** Writes a caller's date. A `Date` is written in UTC; a string keeps its zone. */
export function formatDate(value: unknown, field: string): string {
  let date: HeaderDate | undefined;
  if (isDate(value)) date = { time: +value, offset: 0 };
  else {
    expect(typeof value === "string", field, "a Date or a string");
    const text = unfold(value, field).trim();
    date = readDate(text) ?? readIsoDate(text);
  }
  const offset = date?.offset ?? NaN;
  const local = new Date((date?.time ?? NaN) + offset * 60000);
  const year = local.getUTCFullYear();
  if (!(year >= 1900 && year <= 9999)) {
    fail(
      "invalid-date",
      field,
      `${
        quoted(String(value))
      } is not valid; give a Date from 1900 on, or RFC 5322 or ISO 8601 text with a zone`,
    );
  }
  // toUTCString gives nearly the same, but takes several times as long.
  const two = (value: number): string => value < 10 ? "0" + value : "" + value;
  const minutes = Math.abs(offset);
  const zone = (offset < 0 ? "-" : "+") + two(Math.floor(minutes / 60)) + two(minutes % 60);
  const time = `${two(local.getUTCHours())}:${two(local.getUTCMinutes())}:${
    two(local.getUTCSeconds())
  }`;
  const day = `${two(local.getUTCDate())} ${MONTHS[local.getUTCMonth()]} ${year}`;
  return `${DAYS[local.getUTCDay()]}, ${day} ${time} ${zone}`;
}
