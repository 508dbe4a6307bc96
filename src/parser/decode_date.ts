import { quoted } from "../base/errors.ts";
import { type HeaderDate, readDate } from "../headers/dates.ts";
import type { ReportDefect } from "./reading.ts";
import { guessDate } from "./repairs/dates.ts";

/** A received date: by the standard if that gives its zone, and else by a guess. */
export function readReceivedDate(text: string, report: ReportDefect): HeaderDate | undefined {
  const strict = readDate(text);
  if (strict?.offset !== undefined) return strict;
  report("invalid-date", `${quoted(text)} is not an RFC 5322 date with a zone`);
  return guessDate(text);
}
