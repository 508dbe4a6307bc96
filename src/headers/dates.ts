// Dates as RFC 5322 section 3.3 writes them.
import { isDigit, isLetter } from "../base/ascii.ts";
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

/** The zones that RFC 5322 section 4.3 names, in minutes east of UTC. */
const NAMED_ZONES = new Map(Object.entries({
  ...{ gmt: 0, utc: 0, ut: 0, z: 0 },
  ...{ edt: -240, est: -300, cdt: -300, cst: -360, mdt: -360, mst: -420, pdt: -420, pst: -480 },
}));

const ISO_DATE = /^(\d{4})-(\d\d)-(\d\d)(?:[T ]([\d:]+)(?:\.\d+)?(Z|[+-][\d:]+))?$/;

/** RFC 5322 section 4.3: a short year below 50 is in this century, and any other counts from 1900. */
function fullYear(digits: string): number {
  const year = Number(digits);
  if (digits.length > 3) return year;
  return year + (year < 50 ? 2000 : 1900);
}

/** A date's runs of letters, its runs of digits and its other marks, in lower case and without comments. */
function dateTokens(given: string): string[] {
  const text = withoutComments(given).toLowerCase();
  const tokens = [];
  for (let start = 0, end = 1; start < text.length; start = end++) {
    const code = text.charCodeAt(start);
    const isAlike = isLetter(code) ? isLetter : isDigit(code) ? isDigit : undefined;
    while (isAlike?.(text.charCodeAt(end))) end++;
    const token = text.slice(start, end).trim();
    if (token) tokens.push(token);
  }
  return tokens;
}

/** Takes a date's tokens in turn. Each call gives `undefined`, and takes nothing, if the next is not of its kind. */
class DateReader {
  readonly #tokens: string[];

  constructor(text: string) {
    this.#tokens = dateTokens(text).reverse();
  }

  get isDone(): boolean {
    return !this.#tokens.length;
  }

  mark(mark: string): string | undefined {
    return this.#tokens.at(-1) === mark ? this.#tokens.pop() : undefined;
  }

  word(): string | undefined {
    return isLetter(this.#tokens.at(-1)?.charCodeAt(0) ?? 0) ? this.#tokens.pop() : undefined;
  }

  digits(fewest: number, most: number): string | undefined {
    const token = this.#tokens.at(-1) ?? "";
    const fits = isDigit(token.charCodeAt(0)) && token.length >= fewest && token.length <= most;
    return fits ? this.#tokens.pop() : undefined;
  }
}

/** The zone in minutes east of UTC: `undefined` if there is none or its name is unknown, and NaN if it is no zone. */
function readZone(reader: DateReader): number | undefined {
  const isHalfDay = (word?: string): boolean => word === "am" || word === "pm";
  const name = reader.word();
  const sign = reader.mark("+") ?? reader.mark("-");
  if (!sign) return isHalfDay(name) ? NaN : NAMED_ZONES.get(name ?? "");
  const digits = reader.digits(4, 4) ??
    `${reader.digits(2, 2)}${reader.mark(":") && reader.digits(2, 2)}`;
  const minutes = Number(digits.slice(2));
  const isZone = (!name || name === "gmt" || name === "utc") && minutes < 60 &&
    !isHalfDay(reader.word());
  return isZone ? Number(sign + 1) * (Number(digits.slice(0, 2)) * 60 + minutes) : NaN;
}

/** Reads an RFC 5322 date, with the obsolete forms of its section 4.3. */
export function readDate(text: string): HeaderDate | undefined {
  const reader = new DateReader(text);
  if (reader.word()) reader.mark(","); // The weekday says nothing more.
  const day = Number(reader.digits(1, 2));
  reader.mark("-");
  const monthName = reader.word() ?? "";
  reader.mark("-");
  const year = reader.digits(2, 4);
  reader.mark(",");
  const hour = Number(reader.digits(1, 2));
  const minute = Number(reader.mark(":") && reader.digits(1, 2));
  const second = reader.mark(":") ? Number(reader.digits(1, 2)) : 0;
  const offset = readZone(reader);
  if (!year || !reader.isDone || Number.isNaN(offset)) return undefined;

  const month = MONTHS.indexOf(monthName.slice(0, 1).toUpperCase() + monthName.slice(1, 3));
  const local = new Date(Date.UTC(fullYear(year), month, day, hour, minute));
  // A day or an hour that is out of range spills into the next day. Second 60 is a leap second.
  const isReal = month >= 0 && local.getUTCDate() === day && minute < 60 && second <= 60;
  return isReal
    ? { time: local.getTime() + second * 1000 - (offset ?? 0) * MINUTE, offset }
    : undefined;
}

function readIsoDate(text: string): HeaderDate | undefined {
  const found = ISO_DATE.exec(text);
  if (!found) return undefined;
  const [, year, month, day, time = "0:0", zone = "Z"] = found;
  return readDate(`${day} ${MONTHS[Number(month) - 1]} ${year} ${time} ${zone}`);
}

function readGivenDate(value: unknown, field: string): HeaderDate | undefined {
  if (isDate(value)) return { time: value.getTime(), offset: 0 };
  expect(typeof value === "string", field, "a Date or a string", value);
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
