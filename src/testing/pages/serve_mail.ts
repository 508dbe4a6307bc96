// A list of messages, and a page for each. Links are relative, so it works under any path that ends in a slash.
import type { Message } from "../../parts/message.ts";
import { type Markup, markup, wholePage } from "./markup.ts";
import { messagePage, type PageContext, subjectOf } from "./preview_page.ts";

/** A parsed message to serve, and the number in its address. */
export interface Listed extends PageContext {
  readonly id: number;
  readonly message: Message;
}

const RESPONSE_HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
};

function listRow({ id, message, envelope }: Listed): Markup {
  const { headers } = message;
  return markup`<tr><td><a href="./${id}"><bdi>${subjectOf(message)}</bdi></a>
<td><bdi>${headers.get("from")}</bdi><td><bdi>${envelope?.to.join(", ")}</bdi><td class="faint">${
    headers.get("date")
  }\n`;
}

function listPage(entries: readonly Listed[]): string {
  const content = entries.length
    ? markup`<table><tr><th>Subject<th>From<th>To<th>Date\n${entries.map(listRow)}</table>`
    : "No mail yet. Send some, and reload.";
  return wholePage(
    `Inbox (${entries.length})`,
    markup`<h1>Inbox</h1>\n<div class="card">${content}</div>`,
  );
}

/** Answers a request for the list, or for one of its messages. */
export async function serveMail(
  entries: readonly Listed[],
  { method, url }: Request,
): Promise<Response> {
  if (method !== "GET" && method !== "HEAD") {
    return new Response(null, { status: 405, headers: { allow: "GET, HEAD" } });
  }
  const answer = (page: string, status = 200): Response =>
    new Response(method === "HEAD" ? null : page, { status, headers: RESPONSE_HEADERS });
  const name = new URL(url).pathname.split("/").pop();
  if (!name) return answer(listPage(entries));
  const entry = entries.find(({ id }) => String(id) === name);
  if (entry) return answer(await messagePage(entry.message, { ...entry, hasList: true }));
  return answer(
    wholePage("Not found", markup`<h1>No such message</h1><p><a href="./">← All mail</a></p>`),
    404,
  );
}
