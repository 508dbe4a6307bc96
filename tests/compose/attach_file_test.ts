// Adding a file to a message that is whole already.
import assert from "node:assert/strict";
import * as lib from "mimewright";
import { compose, decompose, MimeMultipart, MimeText, parse, reply } from "mimewright";
import { bytesOf, fails, fixture, latin1, shapeOf, utf8 } from "../support/checks.ts";
import { readWithPostalMime } from "../support/readers.ts";

const from = "a@example.com";
const html = '<img src="cid:logo">';
const logo = { content: fixture("image.png"), cid: "logo" };
const pdf = () => new File(["%PDF-1.7"], "a.pdf");
const BODIES = [
  { text: "t" },
  { text: "t", html },
  { html, attachments: [logo] },
  { text: "t", html, attachments: [logo] },
];

Deno.test("a file goes beside the body of composed mail, a reply and parsed mail", async () => {
  const question = parse("From: q@example.org\nSubject: s\n\n?");
  for (const body of BODIES) {
    const fields = { from, subject: "Re: s", ...body };
    const made = [compose(fields), reply(question, fields), parse(compose(fields).toBytes())];
    for (const message of made) {
      const shape = `mixed(${shapeOf(message)}, application/pdf, application/pdf)`;
      assert.equal(message.attachFile(pdf()).attachFile(pdf()), message);
      assert.equal(shapeOf(message), shape);
      for (const policy of [undefined, lib.policies.unix]) {
        const bytes = (await message.load()).toBytes({ policy });
        assert.equal(shapeOf(parse(bytes)), shape);
        const read = await readWithPostalMime(bytes);
        assert.deepEqual([read.subject, read.html?.trim()], ["Re: s", body.html]);
        assert.equal(latin1(read.attachments.at(-1).content), "%PDF-1.7");
      }
    }
  }
});

Deno.test("an image with a cid goes beside the HTML, and attach takes an attachment likewise", () => {
  const image = (body) =>
    compose({ from, ...body }).attachFile(new Blob([], { type: "image/png" }), { cid: "x" });
  assert.deepEqual([{ html }, ...BODIES].slice(0, 4).map(image).map(shapeOf), [
    "related(text/html, image/png)",
    "mixed(text/plain, image/png)",
    "alternative(text/plain, related(text/html, image/png))",
    "related(text/html, image/png, image/png)",
  ]);
  const file = new MimeText("f").addHeader("Content-Disposition", "attachment");
  assert.equal(
    shapeOf(compose({ from, text: "t" }).attach(file).attach(new MimeText("g"))),
    "mixed(text/plain, text/plain, text/plain)",
  );
});

Deno.test("hand-built parts keep their shape", () => {
  fails(() => new MimeText("t").attachFile(pdf()), "not-multipart");
  const related = new MimeMultipart({ subtype: "related", parts: [new MimeText(html)] });
  assert.equal(shapeOf(related.attachFile(pdf())), "related(text/plain, application/pdf)");
});

Deno.test("parsed mail keeps its header's and its body's bytes around an added file", async () => {
  const body =
    "Content-Type: text/plain; charset=latin1\nContent-Transfer-Encoding: 8bit\n\ncaf\xe9\n";
  const message = parse(bytesOf(`Subject:  caf\xe9\n${body}`)).attachFile(pdf());
  const written = latin1((await message.load()).toBytes());
  assert.match(written, /^Subject: {2}caf\xe9\nContent-Type: multipart\/mixed;[^]*8bit\n\n--/);
  assert.ok(written.includes(body));
  assert.equal(decompose(parse(bytesOf(written))).text, "café\n");
});

Deno.test("a stated message/rfc822 is converted to fit; signed or unstated mail is a file", async () => {
  const contentType = "message/rfc822";
  const lf = "Subject: plain\n\nText\n";
  const wide = "Subject: Grüße\r\n\r\nText\r\n";
  const signed = "Content-Type: multipart/signed; boundary=b\n\n--b\n\né\n--b--\n";
  const attached = (file) => compose({ from, text: "t", attachments: [file] });
  for (
    const [message, subject] of [
      [attached({ content: lf, contentType }), "plain"],
      [attached({ content: wide, contentType }), "Grüße"],
      [attached({ content: new Blob([wide]), contentType }), "Grüße"],
      [compose({ from, text: "t" }).attachFile(new Blob([wide]), { contentType }), "Grüße"],
    ]
  ) {
    const bytes = (await message.load()).toBytes();
    assert.doesNotMatch(latin1(bytes), /(?<!\r)\n|[\x80-\xff]/);
    const [file] = (await readWithPostalMime(bytes)).attachments;
    assert.deepEqual([message.parts[1].contentType, file.mimeType], [contentType, contentType]);
    assert.equal((await readWithPostalMime(new Uint8Array(file.content))).subject, subject);
  }
  for (const file of [{ content: signed, contentType }, { content: lf, filename: "a.eml" }]) {
    const [read] = (await readWithPostalMime(attached(file))).attachments;
    assert.equal(attached(file).parts[1].contentType, read.mimeType);
    assert.equal(read.mimeType, "application/octet-stream");
    assert.equal(latin1(read.content), latin1(utf8(file.content)));
  }
});

Deno.test("a converted message reads as it did, 8-bit parts and all", async () => {
  const inner = compose({
    ...{ from: "Büro <b@example.org>", subject: "Größe", text: "Grüße\n", html: "é\n" },
    attachments: [{ filename: "März.csv", content: "€" }, compose({ from, text: "ü\n" })],
    policy: { ...lib.policies.smtpUtf8, lineEnding: "\n" },
  }).toBytes();
  const outer = compose({ from, attachments: [{ content: inner, contentType: "message/rfc822" }] });
  assert.doesNotMatch(latin1(outer.toBytes()), /(?<!\r)\n|[\x80-\xff]|octet-stream/);
  const seen = async (bytes) => {
    const { from, subject, text, html, attachments } = await readWithPostalMime(bytes);
    const files = attachments.map(({ filename, mimeType }) => filename ?? mimeType);
    return [from, subject, text.trim(), html.trim(), files];
  };
  assert.deepEqual(await seen(parse(outer.toBytes()).getPayload()), await seen(inner));
});
