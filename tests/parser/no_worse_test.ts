// A repair never gives less than no repair would, and gives no wrong value where it could give none.
import assert from "node:assert/strict";
import { compose, decompose, parse, reply } from "mimewright";
import { embedImages } from "mimewright/html";
import { base64, bytesOf, fixture, latin1 } from "../support/checks.ts";

function read(source) {
  const message = parse(bytesOf(source));
  assert.equal(latin1(message.toBytes()), source);
  const mail = decompose(message);
  compose({ ...mail, from: "me@example.com" }).toBytes();
  return mail;
}

const multi = (subtype, ...parts) =>
  `Content-Type: multipart/${subtype}; boundary=b\n\n${
    parts.map((p) => `--b\n${p}\n`).join("")
  }--b--`;
const plain = (text) => `Content-Type: text/plain\n\n${text}`;
const html = (text) => `Content-Type: text/html\n\n${text}`;

Deno.test("a file with a broken or a missing type stays a file", () => {
  for (
    const [header, type] of [
      ['Content-Type: application-zip; name="notes.zip"', "application/zip"],
      ['Content-Type: unknown; name="notes.xyz"', "application/octet-stream"],
      ["Content-Type: application", "application/octet-stream"],
      ["Content-Disposition: inline; filename=notes.zip", "text/plain"],
    ]
  ) {
    const { text, attachments } = read(
      `${header}\nContent-Transfer-Encoding: base64\n\nUEsDBP8A\n`,
    );
    const files = attachments.map((file) => [file.contentType, latin1(file.content)]);
    assert.deepEqual([text, files], [undefined, [[type, "PK\x03\x04\xff\0"]]], header);
  }
  assert.equal(read("Content-Type: text; name=a.txt\n\nHi").text, "Hi");
});

Deno.test("words above and below a guessed boundary are text, and the usual note is not", () => {
  const file = "--b1\nContent-Type: application/pdf\n\n%PDF\n--b1--\n";
  const withMargins = (above, below) =>
    read(`Content-Type: multipart/mixed\n\n${above}${file}${below}`);
  const mail = withMargins("Here it is.\n", "Bye");
  assert.deepEqual([mail.text, mail.attachments.length], ["Here it is.\nBye", 1]);
  assert.equal(withMargins("This is a multi-part message in MIME format.\n", "\n").text, undefined);
});

Deno.test("a date is the right one, or none", () => {
  for (
    const [text, time] of [
      ["Mon, 3 Jun 2024 1:5:13 +-0500", "06:05:13"],
      ["Mon, 3 Jun 2024 10:00:00 Eastern Daylight Time", "14:00:00"],
      ["Mon, 3 Jun 2024 10:00:00 GMT Daylight Time", "09:00:00"],
      ["Mon, 3 Jun 2024 10:00:00 (EDT)", "14:00:00"],
      ["Mon, 003 Jun 2024 10:00:00 +0000", "10:00:00"],
      ["Mon Jun  3 10:00:00 CEST 2024", "08:00:00"],
      ["Mon Jun  3 10:00:00 2024 -0500", "15:00:00"],
      ["Mon, 3 Jun 2024 10:00:00 AUS Eastern Standard Time", undefined],
      ["Mon, 3 Jun 2024 10:00:00 0500", undefined],
      ["Mon, 3 Jun 2024 10:00:00 UTC+5.5", undefined],
    ]
  ) {
    assert.equal(
      read(`Date: ${text}\n\n`).date?.toISOString(),
      time && `2024-06-03T${time}.000Z`,
      text,
    );
  }
});

Deno.test("no text of an author is lost, and of two From fields the first counts", () => {
  assert.equal(read("From: Night Jobs <root>\n\n").from.name, "Night Jobs root");
  const twice = "From: Ann <a@example.org>\nFrom: Bob <b@example.org>\n\n";
  assert.deepEqual(read(twice).from, { name: "Ann", address: "a@example.org" });
  assert.deepEqual(reply(parse(twice), { from: "me@example.com" }).envelope().to, [
    "a@example.org",
  ]);
});

Deno.test("of alternatives, the last that has words is shown", () => {
  for (const blank of ["", plain(""), plain(" \n".repeat(40)), html("<p>&nbsp;</p>")]) {
    const mail = read(multi("alternative", plain("t"), html("h"), blank));
    assert.deepEqual([mail.text, mail.html, mail.attachments], ["t", "h", []]);
  }
  assert.equal(read(multi("alternative", html("h"), html("<img src=x>"))).html, "<img src=x>");
});

Deno.test("unlabelled text is tried in the message's other charsets", () => {
  const meta = '<meta charset="big5">';
  const encoded = `Content-Type: text/html\nContent-Transfer-Encoding: base64\n\n${btoa(meta)}`;
  for (const body of [html(meta), multi("alternative", plain("x"), encoded)]) {
    assert.equal(read(`Subject: \xa4\xa4\xa4\xe5\n${body}`).subject, "中文");
  }
  const under = (charset, body) => read(`Subject: =?${charset}?B?1tDOxA==?=\n\n${body}`).text;
  assert.equal(under("gb2312", "\xd6\xd0\xce\xc4"), "中文");
  assert.equal(under("koi8-r", "\xc4\xc1, ok"), "да, ok");
  for (const charset of ["gb2312", "koi8-r"]) assert.equal(under(charset, "f\xfcr Sie"), "für Sie");
});

Deno.test("an encoded word in an extended parameter is decoded, unless it is escaped", () => {
  const nameOf = (value) =>
    read(`Content-Disposition: attachment; filename*=${value}\n\nx`).attachments[0].filename;
  const word = "=?utf-8?Q?caf=C3=A9.pdf?=";
  assert.deepEqual([`"${word}"`, `"utf-8''${word}"`].map(nameOf), ["café.pdf", "café.pdf"]);
  assert.equal(nameOf(`utf-8''${encodeURIComponent(word)}`), word);
});

Deno.test("an id with a space finds its image", () => {
  const png = base64(fixture("image.png"));
  const image =
    `Content-ID: <my logo.png>\nContent-Type: image/png\nContent-Transfer-Encoding: base64`;
  for (const url of ["cid:my logo.png", "cid:my%20logo.png", "cid:My Logo.PNG"]) {
    const mail = read(multi("related", html(`<img src="${url}">`), `${image}\n\n${png}`));
    assert.equal(
      embedImages(mail.html, mail.attachments),
      `<img src="data:image/png;base64,${png}">`,
    );
  }
});
