import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createTransport } from "nodemailer";
import { compose, MimeText } from "mimewright";
import { fails, fixture, range, rawField, shapeOf } from "../support/checks.ts";
import { readWithPostalMime } from "../support/readers.ts";

const mail = (fields) => compose({ from: "a@example.com", to: "b@example.org", ...fields });
const logo = { filename: "logo.png", content: fixture("image.png"), cid: "logo" };
const pdf = { filename: "a.pdf", content: "%PDF-1.7" };
const ICS = "BEGIN:VCALENDAR\r\nMETHOD:REQUEST\r\nEND:VCALENDAR\r\n";

Deno.test("every subset of text, HTML, an image and a PDF gets the smallest tree", async () => {
  const [T, H, I, P] = ["text/plain", "text/html", "image/png", "application/pdf"];
  const shapes = [
    [T, T, H, `alternative(${T}, ${H})`],
    [I, `mixed(${T}, ${I})`, `related(${H}, ${I})`, `alternative(${T}, related(${H}, ${I}))`],
    [P, `mixed(${T}, ${P})`, `mixed(${H}, ${P})`, `mixed(alternative(${T}, ${H}), ${P})`],
    [
      `mixed(${I}, ${P})`,
      `mixed(${T}, ${I}, ${P})`,
      `mixed(related(${H}, ${I}), ${P})`,
      `mixed(alternative(${T}, related(${H}, ${I})), ${P})`,
    ],
  ].flat();
  for (const bits of range(16)) {
    const attachments = [bits & 4 && logo, bits & 8 && pdf].filter(Boolean);
    const message = mail({
      text: bits & 1 ? "words" : null,
      html: bits & 2 ? '<img src="cid:logo">' : undefined,
      attachments,
    });
    assert.equal(shapeOf(message), shapes[bits]);
    for (const part of message.walk()) {
      if (part.contentType !== "multipart/related") continue;
      assert.equal(part.headers.getParam("content-type", "type"), "text/html");
    }
    const read = await readWithPostalMime(message);
    assert.deepEqual(read.attachments.map((a) => a.filename), attachments.map((a) => a.filename));
    if (bits & 1) assert.equal(read.text.trim(), "words");
    if (bits & 2) assert.match(read.html, /cid:logo/);
  }
});

Deno.test("cids that start alike both resolve, and the HTML is untouched", async () => {
  const html = '<img src="cid:pic"><img src="cid:pic10">';
  const read = await readWithPostalMime(
    mail({ html, attachments: [{ ...logo, cid: "pic" }, { ...logo, cid: "pic10" }] }),
  );
  assert.equal(read.html.trim(), html);
  assert.deepEqual(read.attachments.map((a) => a.contentId), ["<pic>", "<pic10>"]);
});

Deno.test("an invitation stays in the alternative, with the method that it states", () => {
  const message = mail({ text: "t", html: "h", icalEvent: ICS, attachments: [pdf] });
  assert.equal(
    shapeOf(message),
    "mixed(alternative(text/plain, text/html, text/calendar), application/pdf)",
  );
  assert.equal(message.parts[0].parts[2].headers.getParam("content-type", "method"), "REQUEST");
  fails(
    () => mail({ icalEvent: { content: ICS, method: "CANCEL" } }),
    "invalid-content",
    /^icalEvent/,
  );
});

Deno.test("AMP goes between the text and the HTML", () => {
  const alternatives = [{ contentType: "text/x-amp-html", content: "amp" }];
  for (const fields of [{ alternatives }, { amp: "amp" }]) {
    assert.equal(
      shapeOf(mail({ html: "h", text: "t", ...fields })),
      "alternative(text/plain, text/x-amp-html, text/html)",
    );
  }
});

Deno.test("Date and Message-ID are added, unless given in either way", () => {
  assert.match(mail({}).toString(), /^Date: .* \+0000\r\nMessage-ID: <.*@example\.com>\r$/m);
  const { headers } = mail({ date: new Date(0), headers: { "Message-Id": "mine@x.org" } });
  assert.equal(headers.get("date"), "Thu, 01 Jan 1970 00:00:00 +0000");
  assert.deepEqual(headers.getAll("message-id"), ["<mine@x.org>"]);
});

Deno.test("only an https unsubscribe URL turns on one-click", () => {
  const web = mail({
    unsubscribe: ["mailto:u@example.com", new URL("https://example.com/u?a=1,2")],
  });
  assert.equal(
    web.headers.get("list-unsubscribe"),
    "<mailto:u@example.com>, <https://example.com/u?a=1,2>",
  );
  assert.equal(web.headers.get("list-unsubscribe-post"), "List-Unsubscribe=One-Click");
  assert.ok(!mail({ unsubscribe: "mailto:u@example.com" }).headers.has("list-unsubscribe-post"));
  fails(() => mail({ unsubscribe: "example.com/u" }), "invalid-header", /^unsubscribe/);
});

Deno.test("headers come as an object, pairs, Headers or Nodemailer's items", () => {
  for (
    const headers of [
      { "x-a": "1", "x-b": null },
      [["x-a", "1"]],
      new Headers({ "x-a": "1" }),
      new Map([["x-a", 1]]),
      [{ key: "x-a", value: "1" }],
    ]
  ) assert.equal(rawField(mail({ headers }), "x-[ab]"), "x-a: 1");
  fails(() => mail({ subject: "a", headers: { subject: "b" } }), "duplicate-header", /^headers/);
});

Deno.test("a Nodemailer object reads the same from both composers", async () => {
  const fields = {
    from: '"Shop, Ltd" <shop@example.com>',
    to: ["a@example.org", { name: "Inés", address: "i@example.org" }],
    cc: "c@example.org, d@example.org",
    replyTo: "help@example.com",
    subject: "Größe",
    text: Buffer.from("Grüße\n"),
    html: { content: "<p>Grüße</p>\n" },
    priority: "high",
    xMailer: "Shop 2.1",
    encoding: "quoted-printable",
    messageId: "<1@example.com>",
    references: ["<a@x.org>", "b@x.org"],
    date: new Date(1e12),
    list: { help: "admin@example.com?subject=help" },
    headers: { "X-Tags": ["a", "b"], "X-Urgent": true },
    attachments: [
      { filename: "a.png", content: Buffer.from(logo.content), cid: "a@x" },
      { filename: "b.bin", content: "00ff", encoding: "hex" },
    ],
  };
  const summary = ({ headers, headerLines: _, attachments, text, html, ...rest }) => ({
    ...rest,
    bodies: [text.trim(), html.trim()],
    headers: headers.filter(({ key }) => /^(x-(?!msmail)|list-|imp)/.test(key))
      .map(({ key, value }) => key + value).sort(),
    files: attachments.map((a) => [a.filename, a.mimeType, a.contentId, new Uint8Array(a.content)]),
  });
  const ours = summary(await readWithPostalMime(compose(fields)));
  const theirs = new Uint8Array(
    (await createTransport({ streamTransport: true, buffer: true }).sendMail(fields)).message,
  );
  assert.deepEqual(ours, summary(await readWithPostalMime(theirs)));
});

Deno.test("an unsupported field is an error that says what to do", () => {
  for (
    const [fields, pattern] of [
      [{ attachments: [{ path: "notes.txt" }] }, /^attachments\[0\]: "path".*read the file/],
      [{ attachments: [pdf, { href: "https://example.com" }] }, /^attachments\[1\]: "href"/],
      [{ html: { path: "a.html" } }, /^html: "path"/],
      [{ subjet: "x" }, /"subjet".*subject/],
      [{ attachments: [{ content: "x", fileName: "a" }] }, /"fileName".*filename/],
    ]
  ) fails(() => mail(fields), "unknown-field", pattern);
  assert.throws(() => mail({ attachments: ["a.pdf"] }), /^TypeError: attachments\[0\]/);
  assert.throws(() => mail({ text: 5 }), /^TypeError: text/);
});

Deno.test("a sender is required, a recipient only for the envelope, and empty means absent", () => {
  fails(() => compose({ to: "b@example.org", from: "" }), "missing-sender", /^from/);
  const message = compose({
    from: "a@example.com",
    to: [],
    cc: "",
    bcc: null,
    replyTo: { name: "", address: "" },
    subject: undefined,
    html: "",
    text: "t",
    attachments: [null, new File([], "")],
  });
  assert.equal(shapeOf(message), "text/plain");
  assert.doesNotMatch(message.toString(), /^(to|cc|reply-to|subject)/im);
  fails(() => message.envelope(), "missing-recipient");
});

Deno.test("composing leaves the caller's parts as they were", () => {
  const part = new MimeText("note");
  const before = part.toString();
  mail({ attachments: [part] }).toBytes();
  mail({ text: "t", attachments: [part] }).toBytes();
  assert.equal(part.toString(), before);
});
