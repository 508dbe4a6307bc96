import assert from "node:assert/strict";
import * as lib from "mimewright";
import * as send from "mimewright/send";
import { json, plain, withServer } from "../support/mock_server.ts";
import { buildSharedSet } from "./shared_set.js";

const answer = (response, { url }) =>
  (url.startsWith("/moved")
    ? plain(307, "", { location: "/" })
    : json(200, { id: "1", MessageId: "1" }))(response);

/** The messages, and the requests that sending them made. */
function observe(build) {
  return withServer([answer], async (origin, requests) => ({
    ...await build(origin),
    requests: await Promise.all(requests.map(async ({ url, headers, body }) => [
      url,
      headers["user-agent"],
      url.endsWith(".mime")
        ? await (await new Response(body, { headers }).formData()).get("message").text()
        : String(body),
    ])),
  }));
}

/** Checks that `build`, which runs the shared set elsewhere, gives what it gives here. */
export async function assertSameAsDeno(build) {
  const here = await observe((origin) => buildSharedSet(lib, send, origin));
  assert.match(here.parts, /image\/png[^]*x-hex\r\n\r\n6869\r\n/);
  assert.deepEqual([here.spent, here.receipts.at(-1), here.requests.length], [
    "stream-spent",
    "redirect",
    4,
  ]);
  assert.equal(here.streamed, here.everyday);
  const there = await observe(build);
  for (const name in here) assert.deepEqual(there[name], here[name], name);
}
