// Dates as RFC 5322 section 3.3 writes them.
import { expect, fail, quoted } from "../base/errors.ts";
import { isDate } from "../base/values.ts";
import { unfold, withoutComments } from "./syntax.ts";

/** A date as a header gives it. */
export interface HeaderDate {
  /** Milliseconds since 1970. */
  time: number;
  /** Minutes east of UTC; `undefined` for a missing or unknown zone, which is read as UTC. */
  offset: number | undefined;
}

const DAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
/** The months as a date has them. */
export const MONTHS: readonly string[] = [
  ...["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"],
];
const MINUTE = 60_000;

/** The zones that RFC 5322 section 4.3 names, in hours east of UTC. */
const NAMED_ZONES = new Map(Object.entries({
  ...{ gmt: 0, utc: 0, ut: 0, z: 0 },
  ...{ edt: -4, est: -5, cdt: -5, cst: -6, mdt: -6, mst: -7, pdt: -7, pst: -8 },
}));

// These match lower-case text with single spaces.
const WEEKDAY = /(?:[a-z]+ ?,? ?)?/;
const DAY_MONTH_YEAR = /(\d\d?)[ -]?([a-z]{3})[a-z]*[ -]?(\d{2,4}),?/;
const TIME = /(\d\d?) ?: ?(\d\d?)(?: ?: ?(\d\d?))?/;
const NUMERIC_ZONE = /(?:gmt|utc)?([+-])(\d\d):?([0-5]\d)(?: (?![ap]m$)[a-z]+)?/;
const ZONE_NAME = /(?![ap]m$)([a-z]*)/;
const DATE = new RegExp(
  `^${WEEKDAY.source}${DAY_MONTH_YEAR.source} ${TIME.source} ?` +
    `(?:${NUMERIC_ZONE.source}|${ZONE_NAME.source})$`,
);
const ISO_DATE = /^(\d{4})-(\d\d)-(\d\d)(?:[T ]([\d:]+)(?:\.\d+)?(Z|[+-][\d:]+))?$/;

/** RFC 5322 section 4.3: a short year below 50 is in this century, and any other counts from 1900. */
function fullYear(digits: string): number {
  const year = Number(digits);
  if (digits.length > 3) return year;
  return year + (year < 50 ? 2000 : 1900);
}

/** Date text without its comments, in lower case, and with single spaces. */
export function simplifyDate(text: string): string {
  return withoutComments(text).replace(/\s{2,}|[^\S ]/g, " ").trim().toLowerCase();
}

/** Reads an RFC 5322 date, with the obsolete forms of its section 4.3. */
export function readDate(text: string): HeaderDate | undefined {
  const found = DATE.exec(simplifyDate(text));
  if (!found) return undefined;
  const [, day, monthName, year, hour, minute, second = "0"] = found;
  const [sign, zoneHours, zoneMinutes, zoneName] = found.slice(7);
  const month = MONTHS.indexOf(monthName[0].toUpperCase() + monthName.slice(1));
  const local = new Date(
    Date.UTC(fullYear(year), month, Number(day), Number(hour), Number(minute)),
  );
  // A day or an hour that is out of range spills into the next day. Second 60 is a leap second.
  const isReal = month >= 0 && local.getUTCDate() === Number(day) && Number(minute) < 60 &&
    Number(second) <= 60;
  if (!isReal) return undefined;
  const namedHours = NAMED_ZONES.get(zoneName);
  let offset = namedHours === undefined ? undefined : namedHours * 60;
  if (sign) offset = Number(sign + zoneHours) * 60 + Number(sign + zoneMinutes);
  return { time: local.getTime() + Number(second) * 1000 - (offset ?? 0) * MINUTE, offset };
}

function readIsoDate(text: string): HeaderDate | undefined {
  const found = ISO_DATE.exec(text);
  if (!found) return undefined;
  const [, year, month, day, time = "0:0", zone = "Z"] = found;
  return readDate(`${day} ${MONTHS[Number(month) - 1]} ${year} ${time} ${zone}`);
}

function readGivenDate(value: unknown, field: string): HeaderDate | undefined {
  if (isDate(value)) return { time: value.getTime(), offset: 0 };
  expect(typeof value === "string", field, "a Date or a string");
  const text = unfold(value, field).trim();
  return readDate(text) ?? readIsoDate(text);
}

/** Whether a date is valid, and has a year that a header can hold. */
export function isWritableDate(date: Date): boolean {
  const year = date.getUTCFullYear();
  return year >= 1900 && year <= 9999;
}

function twoDigits(value: number): string {
  return String(value).padStart(2, "0");
}

/** Writes a caller's date. A `Date` is written in UTC; a string keeps its zone. */
export function formatDate(value: unknown, field: string): string {
  const { time = NaN, offset = NaN } = readGivenDate(value, field) ?? {};
  if (isWritableDate(new Date(time + offset * MINUTE))) return writeDate({ time, offset });
  const advice = "give a Date from 1900 on, or RFC 5322 or ISO 8601 text with a zone";
  fail("invalid-date", field, `${quoted(String(value))} is not valid; ${advice}`);
}

/** Writes a date in its own zone. */
export function writeDate({ time, offset = 0 }: HeaderDate): string {
  const local = new Date(time + offset * MINUTE);
  // toUTCString gives nearly the same, but takes several times as long.
  const day = `${DAYS[local.getUTCDay()]}, ${twoDigits(local.getUTCDate())}`;
  const clock = [local.getUTCHours(), local.getUTCMinutes(), local.getUTCSeconds()].map(twoDigits);
  const minutes = Math.abs(offset);
  const zone = (offset < 0 ? "-" : "+") + twoDigits(Math.floor(minutes / 60)) +
    twoDigits(minutes % 60);
  return `${day} ${MONTHS[local.getUTCMonth()]} ${local.getUTCFullYear()} ${
    clock.join(":")
  } ${zone}`;
}
