import assert from "node:assert/strict";
import { copyFileSync } from "node:fs";
import config from "../../deno.json" with { type: "json" };
import { json, plain, withServer } from "../support/mock_server.ts";
import { buildSharedSet } from "./shared_set.js";

const answer = (response, { url }) =>
  (url.startsWith("/moved")
    ? plain(307, "", { location: "/" })
    : json(200, { id: "1", MessageId: "1" }))(response);

/** The messages, and the requests that sending them made. */
function observe(build, mayReplaceUserAgent) {
  return withServer([answer], async (origin, requests) => ({
    ...await build(origin),
    requests: await Promise.all(requests.map(async ({ url, headers, body }) => [
      url,
      mayReplaceUserAgent || headers["user-agent"],
      url.endsWith(".mime")
        ? await (await new Response(body, { headers }).formData()).get("message").text()
        : String(body),
    ])),
  }));
}

const NAMES = Object.keys(config.exports).map((name) => "mimewright" + name.slice(1));
const lib = Object.assign({}, ...await Promise.all(NAMES.map((name) => import(name))));

/** Code for one object with every entry point's exports. `load` gives the code for one, by name or path. */
export function loadEntryPoints(load) {
  const paths = Object.values(config.exports);
  return `{ ${NAMES.map((name, index) => `...${load(name, paths[index])}`).join(", ")} }`;
}

/** Copies the shared set's files to where another runtime will import them. */
export function copySharedSet(dir) {
  for (const name of ["shared_set.js", "charset_samples.js"]) {
    copyFileSync(new URL(name, import.meta.url), `${dir}/${name}`);
  }
}

/** Text is the same or carries a defect; and only Node's gaps in its tables may carry one. */
function assertDecodesAlike(there, here) {
  for (const [label, texts] of Object.entries(there)) {
    const wrong = texts.filter((text, i) => text !== null && text !== here[label][i]);
    assert.deepEqual(wrong, [], label);
    const lost = texts.filter((text, i) => text === null && here[label][i] !== null);
    const hasGap = /big5|iso-8859-16|x-user-defined/.test(label);
    // Node also refuses a control or an accent here and there, such as 0x80 in Shift_JIS.
    assert.ok(hasGap || lost.length < 5, `${label} lost ${lost.length}`);
  }
  const named = [
    there["ks_c_5601-1987"][0],
    there.gb2312[1],
    there.gb2312[2],
    here["big5-hkscs"][3],
  ];
  assert.deepEqual(named, ["똠", "€", "😀", "嘅"]);
}

/** Checks that `build`, which runs the shared set elsewhere, gives what it gives here. */
export async function assertSameAsDeno(build, { mayReplaceUserAgent = false } = {}) {
  const here = await observe((origin) => buildSharedSet(lib, origin), mayReplaceUserAgent);
  assert.match(here.parts, /image\/png[^]*x-hex\r\n\r\n6869\r\n/);
  assert.deepEqual([here.spent, here.receipts.at(-1), here.requests.length], [
    "stream-spent",
    "redirect",
    4,
  ]);
  assert.equal(here.streamed, here.everyday);
  assert.deepEqual([here.dkim, here.mbox], [["pass", "fail"], ["One", "Two"]]);
  assert.deepEqual(here.loop, ["a@example.org", "b@example.org", "address"]);
  assert.deepEqual([here.split.text, here.signed.startsWith("Content-Type")], ["Ja.", true]);
  const there = await observe(build, mayReplaceUserAgent);
  assertDecodesAlike(there.decoded, here.decoded);
  for (const name in here) if (name !== "decoded") assert.deepEqual(there[name], here[name], name);
}
