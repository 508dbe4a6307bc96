// Takes a possible report apart: its fields, its prose, and the mail that it is about.
import { utf8 } from "../../base/bytes.ts";
import { textFromHtml } from "../../markup/text_from_html.ts";
import { parse } from "../../parser/parse.ts";
import { type Message, nodeOf } from "../../parts/message.ts";
import { formOfType } from "../../read/reader_view.ts";
import { splitAtCopy } from "./prose.ts";
import type { Report } from "./report.ts";

/** The pieces of a report. Any of them may be missing. */
export interface ReportParts {
  /** The kind that its machine-readable part says it is, if it has one. */
  readonly kind: Report["kind"] | undefined;
  /** The text of that part; else the prose, in which a damaged report has its fields. */
  readonly fields: string;
  readonly prose: string;
  /** The mail that it is about, or at least the header of that. */
  readonly original: Message | undefined;
}

/** The subtypes of a report's machine-readable part, which are also its `report-type`. */
export const REPORT_KINDS: ReadonlyMap<string, Report["kind"]> = new Map(
  [
    ["delivery-status", "delivery"],
    ["global-delivery-status", "delivery"],
    ["feedback-report", "complaint"],
    ["disposition-notification", "receipt"],
    ["global-disposition-notification", "receipt"],
  ] as const,
);

const RETURNED_TYPES = [
  ...["message/rfc822", "text/rfc822-headers", "message/rfc822-headers"],
  ...["message/global", "message/global-headers"],
];
const LONGEST_COPIED_HEADER = 64 * 1024;

/** The parts of a message itself, without those of any message inside it. */
export function ownParts(part: Message): Message[] {
  const isContainer = part.contentType.startsWith("multipart/") && part.parts.length > 0;
  return isContainer ? part.parts.flatMap(ownParts) : [part];
}

/** The kind of report whose machine-readable part this is. */
export function kindOfPart({ contentType }: Message): Report["kind"] | undefined {
  const [maintype, subtype] = contentType.split("/");
  return maintype === "message" ? REPORT_KINDS.get(subtype) : undefined;
}

/** The header that some text starts with, which may be indented or quoted. */
function headerIn(text: string): Message {
  const lines = text.slice(0, LONGEST_COPIED_HEADER).replace(/^\n+/, "").split("\n");
  const [margin] = /^[ \t>|]*/.exec(lines[0])!;
  const unquoted = lines.map((line) => line.startsWith(margin) ? line.slice(margin.length) : line);
  const end = unquoted.findIndex((line) => !line.trim());
  return parse(utf8(unquoted.slice(0, end < 0 ? undefined : end).join("\n") + "\n\n"));
}

/** Everything that is written for people, including what some servers attach as a text file. */
function textOfParts(parts: Message[]): string {
  const texts = parts.filter((part) => formOfType(nodeOf(part, "part")) === "text");
  if (texts.length) return texts.map((part) => part.getText()).join("\n\n");
  const html = parts.find(({ contentType }) => contentType === "text/html");
  return html ? textFromHtml(html.getText()) : "";
}

/** Reads the pieces from a message's own parts. */
export function readReportParts(parts: Message[]): ReportParts {
  const { prose, copy } = splitAtCopy(textOfParts(parts));
  const machineParts = parts.filter(kindOfPart);
  const returned = parts.find(({ contentType }) => RETURNED_TYPES.includes(contentType));
  const header = returned?.parts[0] ? "" : returned?.getText() ?? copy;
  return {
    kind: machineParts[0] && kindOfPart(machineParts[0]),
    fields: machineParts.length ? machineParts.map((part) => part.getText()).join("\n\n") : prose,
    prose,
    original: returned?.parts[0] ?? (header ? headerIn(header) : undefined),
  };
}
