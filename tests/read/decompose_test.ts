import assert from "node:assert/strict";
import { compose, decompose, MimeMultipart, MimeText, parse } from "mimewright";
import { bytesOf, fixture, latin1, shapeOf } from "../support/checks.ts";

const multipart = (subtype, ...parts) => new MimeMultipart({ subtype, parts });
const html = (text) => new MimeText(text, { subtype: "html" });
const filesOf = (mail) => mail.attachments.map((a) => `${a.contentType} ${latin1(a.content)}`);

Deno.test("decompose gives back the fields of compose, built or parsed", () => {
  const fields = {
    from: { name: "Shop", address: "shop@example.com" },
    to: [{ name: "Nuñez, Inés", address: "i@example.org" }, { name: "Nobody", group: [] }],
    subject: "Größe",
    date: new Date(1e12),
    messageId: "<2@example.com>",
    inReplyTo: "<1@example.com>",
    references: ["<0@example.com>", "<1@example.com>"],
    text: "a\nb",
    html: "<p>é</p>",
    attachments: [
      {
        filename: "logo.png",
        contentType: "image/png",
        content: fixture("image.png"),
        cid: "logo",
      },
      {
        filename: "a.csv",
        contentType: "text/csv; charset=windows-1252",
        content: bytesOf("\x80"),
      },
    ],
    headers: [["X-Note", "café"], ["X-Note", "two"]],
  };
  assert.deepEqual(decompose(compose(fields)), { ...fields, defects: [] });
  assert.deepEqual(decompose(parse(compose(fields).toBytes())), { ...fields, defects: [] });
});

Deno.test("the last form of each kind is shown, and the others are kept", () => {
  const amp = new MimeText("amp", { subtype: "x-amp-html" });
  const mail = decompose(
    multipart("alternative", new MimeText("t"), amp, html("old"), html("new")),
  );
  assert.deepEqual([mail.text, mail.html], ["t", "new"]);
  assert.deepEqual(filesOf(mail), ["text/x-amp-html amp", "text/html old"]);
});

Deno.test("bodies in a row are joined; a named text part is a file", () => {
  const file = new MimeText("file").addHeader("Content-Disposition", "inline", {
    filename: "a.txt",
  });
  const mail = decompose(multipart("mixed", new MimeText("one"), file, new MimeText("footer")));
  assert.equal(mail.text, "one\nfooter");
  assert.deepEqual(filesOf(mail), ["text/plain file"]);
});

Deno.test("a banner and a footer around a body in both forms are in both", () => {
  const body = multipart("alternative", new MimeText("t"), html("<b>h</b>"));
  const mail = decompose(multipart("mixed", html("<p>banner</p>"), body, new MimeText("a < b")));
  assert.equal(mail.text, "banner\nt\na < b");
  assert.match(mail.html, /^<p>banner<\/p>\n<b>h<\/b>\n<div[^>]*>a &lt; b<\/div>$/);
  assert.deepEqual(filesOf(mail), []);
});

Deno.test("an attached message is one attachment, and lends no body", () => {
  const inner = compose({ from: "x@example.com", html: "inner" });
  const mail = decompose(compose({ from: "a@example.com", text: "outer", attachments: [inner] }));
  assert.deepEqual([mail.text, mail.html], ["outer", undefined]);
  assert.deepEqual(filesOf(mail), [`message/rfc822 ${inner}`]);
});

Deno.test("an invitation stays one through decompose and compose", () => {
  const original = compose({ from: "a@example.com", text: "t", icalEvent: "METHOD:REQUEST\n" });
  const again = compose(decompose(parse(original.toBytes())));
  assert.equal(shapeOf(again), "alternative(text/plain, text/calendar)");
  assert.equal(again.parts[1].headers.getParam("content-type", "method"), "REQUEST");
});

Deno.test("headers that record a delivery are left out", () => {
  const mail = decompose(parse("Received: by x\nDKIM-Signature: v=1\nX-Mine: 1\n\n"));
  assert.deepEqual(mail.headers, [["X-Mine", "1"]]);
});

Deno.test("defects can be read through a proxy that wraps what it finds, as a reactive store does", () => {
  const watched = (target) =>
    new Proxy(target, {
      get(target, key, receiver) {
        const value = Reflect.get(target, key, receiver);
        return value && typeof value === "object" ? watched(value) : value;
      },
    });
  const mail = watched(decompose(parse("Date: soon\r\nFrom: a@example.com\r\n\r\nHello")));
  assert.deepEqual(mail.defects.map(({ code }) => code), ["invalid-date"]);
});
