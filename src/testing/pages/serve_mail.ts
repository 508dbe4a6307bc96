// A list of messages, and a page for each. Links are relative, so it works under any path.
import { type Listed, listPage } from "./list_page.ts";
import { markup, wholePage } from "./markup.ts";
import { messagePage } from "./preview_page.ts";

const RESPONSE_HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "cache-control": "no-store",
  "x-content-type-options": "nosniff",
  "x-frame-options": "DENY",
};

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
  const { pathname, search } = new URL(url);
  const name = pathname.split("/").pop();
  if (!name) return answer(await listPage(entries));
  const entry = entries.find(({ id }) => String(id) === name);
  if (entry) return answer(await messagePage(entry.message, entry, true));
  // Neither a message's number nor a file, such as favicon.ico: the inbox's own path, without its slash.
  if (!/^\d+$|\./.test(name)) {
    return new Response(null, { status: 302, headers: { location: `./${name}/${search}` } });
  }
  const body = markup`<h1>No such message</h1><p><a href="./">← All mail</a></p>`;
  return answer(await wholePage("Not found", body), 404);
}
