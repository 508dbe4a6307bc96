// Input as people give it.
import assert from "node:assert/strict";
import { Readable } from "node:stream";
import { createReadStream } from "node:fs";
import { runInNewContext } from "node:vm";
import { decodeWords } from "postal-mime";
import { compose, decompose, MimeText, parseStream } from "mimewright";
import {
  base64,
  drain,
  fails,
  fixture,
  latin1,
  range,
  rawField,
  rejects,
  sameBytes,
  utf8,
} from "../support/checks.ts";
import { run, testWith } from "../support/programs.ts";
import { readWithPostalMime } from "../support/readers.ts";

const mail = (fields) => compose({ from: "a@example.com", text: "t", ...fields });
const attached = (file) => mail({ attachments: [file] });

Deno.test("from and sender hold one mailbox, whatever is in its name", async () => {
  for (const name of ["Acme, Inc.", "Acme: Support", "A, B; C", "Doe, Jane (Sales)"]) {
    const text = `${name} <s@example.com>`;
    const { from, sender } = await readWithPostalMime(mail({ from: text, sender: text }));
    assert.deepEqual([from, sender], Array(2).fill({ name, address: "s@example.com" }));
    assert.equal(new MimeText().from(text).headers.getAddresses("from")[0].name, name);
  }
  assert.equal(
    mail({ from: "a@example.com, B <b@example.com>" }).headers.getAddresses("from").length,
    2,
  );
});

Deno.test("in a list, a cut name is an error that names the mark and shows the quotes", () => {
  fails(() => mail({ to: "Doe, J <j@example.com>" }), "invalid-address", /comma.*"Doe, J" <j@/);
  fails(
    () => mail({ cc: "Acme: Help <j@example.com>" }),
    "invalid-address",
    /colon.*"Acme: Help" </,
  );
});

Deno.test("blank entries are skipped, and an address may be its own name", () => {
  const message = mail({
    to: ["J@example.org <j@example.org>", "'k@example.org' <k@example.org>"],
    cc: ["c@example.org", " "],
    bcc: " ",
  });
  assert.deepEqual(message.envelope().to, ["j@example.org", "k@example.org", "c@example.org"]);
});

Deno.test("an error quotes the bad address of a long list, and has the caller's field", () => {
  const to = range(60).map((n) => n === 41 ? "bad@" : `user${n}@example.org`).join(", ");
  fails(() => mail({ to }), "invalid-address", /^To: "bad@"/);
  for (
    const [field, fields] of Object.entries({
      "replyTo": { replyTo: "z@" },
      "subject": { subject: "a\nb" },
      "from": { from: "" },
      "text": { text: 5 },
      "attachments[2]": { attachments: [null, null, { content: "x", filename: "a\nb" }] },
    })
  ) assert.throws(() => mail(fields), { field });
});

Deno.test("a list's id may bring its name, and a comment may hold any text", () => {
  for (const id of ["News <news.example.com>", { url: "news.example.com", comment: "News" }]) {
    assert.equal(rawField(mail({ list: { id } }), "List-Id"), "List-Id: News <news.example.com>");
  }
  const url = "https://example.com/u";
  const written = (comment) =>
    rawField(
      mail({ list: { unsubscribe: [{ url, comment }, "u@example.com"] } }),
      "List-Unsubscribe",
    )
      .replaceAll("\r\n", "");
  const rest = ", <mailto:u@example.com>";
  assert.equal(written("Stop (now"), `List-Unsubscribe: <${url}> (Stop \\(now)${rest}`);
  assert.match(written("Se désabonner"), /^[ -~]+$/);
  assert.equal(
    decodeWords(written("Se désabonner")),
    `List-Unsubscribe: <${url}> (Se désabonner)${rest}`,
  );
});

Deno.test("a cid may have its scheme, and base64 may be a data: URL", () => {
  const content = `data:image/png;base64,${base64(utf8("not sniffed"))}`;
  const [file] = decompose(attached({ content, encoding: "base64", cid: "cid:logo" })).attachments;
  assert.deepEqual([file.cid, file.contentType, latin1(file.content)], [
    "logo",
    "image/png",
    "not sniffed",
  ]);
});

Deno.test("a Node stream or any async iterable is content, and is never read as empty", async () => {
  const png = fixture("image.png");
  async function* halves() {
    yield png.subarray(0, 9);
    yield png.subarray(9);
  }
  for (const content of [Readable.from(halves()), halves()]) {
    const read = await readWithPostalMime(await drain(attached({ content }).toStream()));
    sameBytes(read.attachments[0].content, png);
    await rejects(() => attached({ content }).load(), "stream-spent");
  }
  const used = Readable.from(halves());
  await Array.fromAsync(used);
  await rejects(() => attached({ content: used }).load(), "stream-spent");
  await rejects(
    () => attached({ content: createReadStream("no/such/file") }).load(),
    "source-failed",
  );
  assert.equal((await parseStream(Readable.from([utf8("\nHi")]))).getText(), "Hi");
});

Deno.test("dates and bytes from another realm work, as does a page with no randomUUID", () => {
  const [date, view, buffer] = runInNewContext(
    "[new Date(1e12), new Uint8Array(2), new ArrayBuffer(3)]",
  );
  Object.defineProperty(crypto, "randomUUID", { value: undefined, configurable: true });
  try {
    const message = mail({ date, attachments: [{ content: view }, { content: buffer }] });
    const read = decompose(message);
    assert.deepEqual([+read.date, ...read.attachments.map((file) => file.content.length)], [
      1e12,
      2,
      3,
    ]);
    assert.match(message.toString(), /Message-ID: <[\da-f]{36}@[^]*boundary="=_[\da-f]{36}"/);
  } finally {
    delete crypto.randomUUID;
  }
});

Deno.test("Nodemailer's xMailer and top-level encoding are taken", () => {
  const header = (fields, name) => mail(fields).headers.get(name);
  assert.deepEqual([{ xMailer: "Shop" }, { xMailer: false }].map((f) => header(f, "x-mailer")), [
    "Shop",
    undefined,
  ]);
  assert.deepEqual(
    ["utf-8", "base64"].map((encoding) => header({ encoding }, "content-transfer-encoding")),
    ["7bit", "base64"],
  );
  assert.throws(() => mail({ encoding: "hex" }), { field: "encoding" });
});

testWith(["spamassassin"], "priority trips no SpamAssassin rule", async () => {
  const rulesFor = async (priority) => {
    const input = mail({ to: "b@example.org", subject: "Hello", priority }).toBytes();
    const report = await run("spamassassin", ["--local", "--nocreate-prefs"], { input });
    return /tests=([^]*?)autolearn/.exec(report)[1].replace(/\s/g, "");
  };
  const [high, normal] = await Promise.all(["high", "normal"].map(rulesFor));
  assert.equal(high, normal);
  assert.equal(mail({ priority: "high" }).headers.get("importance"), "High");
});
