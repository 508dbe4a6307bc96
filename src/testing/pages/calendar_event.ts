// The few facts of an iCalendar event (RFC 5545) that a reader looks for first.

/** An event, in words. What it does not say is `""`. */
export interface CalendarEvent {
  readonly summary: string;
  readonly when: string;
  readonly where: string;
  readonly organizer: string;
  readonly isCancelled: boolean;
}

/** A name, its parameters, in whose quotes a colon may stand, and its value. */
const PROPERTY = /^([\w-]+)((?:[^":]|"[^"]*")*):(.*)$/;
const MOMENT = /^(\d{4})(\d\d)(\d\d)(?:T(\d\d)(\d\d)\d\d(Z?))?$/;
/** Longer lines are descriptions and embedded files. */
const LONGEST_LINE = 2000;

/** A moment as the event has it. Converting it would need the rules of its zone. */
function momentOf([params, value]: readonly string[] = ["", ""]): string {
  const [, year, month, day, hour, minute, utc] = MOMENT.exec(value) ?? [];
  if (!year) return value;
  const zone = utc ? "UTC" : /;TZID="?([^";]*)/i.exec(params)?.[1];
  return [`${year}-${month}-${day}`, hour && `${hour}:${minute}`, zone].filter(Boolean).join(" ");
}

/** The first event in a calendar. */
export function readEvent(calendar: string): CalendarEvent | undefined {
  const properties = new Map<string, [params: string, value: string]>();
  const open: string[] = []; // A time zone and an alarm have properties of the same names.
  for (const line of calendar.replace(/\n[ \t]/g, "").split("\n")) {
    const [, given = "", params, value] = PROPERTY.exec(line.slice(0, LONGEST_LINE).trim()) ?? [];
    const name = given.toUpperCase();
    if (name === "BEGIN") open.push(value.toUpperCase());
    else if (name === "END" && open.pop() === "VEVENT") break;
    else if (name === "METHOD" || (name && open.at(-1) === "VEVENT")) {
      properties.set(name, [params, value]);
    }
  }
  const textOf = (name: string): string =>
    properties.get(name)?.[1].replace(/\\(.)/g, (_, char) => /n/i.test(char) ? " " : char) ?? "";
  if (!properties.has("DTSTART")) return undefined;
  const start = momentOf(properties.get("DTSTART"));
  const end = momentOf(properties.get("DTEND"));
  // An event of whole days ends on the day after its last.
  const until = end.includes(":") ? ` to ${end}` : `, until before ${end}`;
  return {
    summary: textOf("SUMMARY"),
    when: start + (end && until) + (properties.has("RRULE") ? ", repeating" : ""),
    where: textOf("LOCATION"),
    organizer: textOf("ORGANIZER").replace(/^mailto:/i, ""),
    isCancelled: /^cancel/i.test(textOf("METHOD")) || /^cancel/i.test(textOf("STATUS")),
  };
}
