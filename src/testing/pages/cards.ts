// What a mail client says above a bounce or an invitation, whose own parts are made for programs.
import { readReport } from "../../inbound/reports/read_report.ts";
import type { Message } from "../../parts/message.ts";
import { readEvent } from "./calendar_event.ts";
import { definitions, folded, markup, type Piece, plainName } from "./markup.ts";

const REPORT_TITLES = {
  delivery: "Delivery report",
  complaint: "Complaint",
  receipt: "Read receipt",
};

/** Who failed, and why. */
export function reportCard(message: Message): Piece {
  const report = readReport(message);
  if (!report) return undefined;
  const rows = report.recipients.map(({ address, action, reason, status, diagnostic }) => {
    const verdict = [action, reason, status].filter(Boolean).join(" · ");
    return markup`<div><b>${plainName(address)}</b> ${plainName(verdict)}
${diagnostic && markup`<div class="faint">${plainName(diagnostic)}</div>`}</div>`;
  });
  return markup`<aside class="card"><h2>${REPORT_TITLES[report.kind]}</h2>
${rows.length ? folded(rows, "") : "It names no recipient."}</aside>`;
}

/** When, and where. */
export function invitationCard(message: Message): Piece {
  const part = [...message.walk()].find(({ contentType }) =>
    contentType === "text/calendar" || contentType === "application/ics"
  );
  const event = part && readEvent(part.getText());
  if (!event) return undefined;
  const title = event.isCancelled ? "Cancelled" : "Invitation";
  const [when, where, by] = [event.when, event.where, event.organizer]
    .map((text) => text ? plainName(text) : undefined);
  return markup`<aside class="card"><h2>${title}: ${plainName(event.summary)}</h2>
${definitions([["When", when], ["Where", where], ["By", by]])}</aside>`;
}
