import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { decompose, parse } from "mimewright";
import { bytesOf, latin1, sameBytes, shapeOf, utf8 } from "../support/checks.ts";

const read = (text) => parse(bytesOf(text.replaceAll("\n", "\r\n")));
const inCharset = (charset, body) =>
  read(`Content-Type: text/plain; charset=${charset}\n\n${body}`);
const encoded = (label, body) => read(`Content-Transfer-Encoding: ${label}\n\n${body}`);
const codesOf = (part) => part.defects.map(({ code }) => code);

Deno.test("charsets are read by their common aliases", () => {
  assert.equal(inCharset("cp932", "\x93\x8c\x8b\x9e").getText(), "東京");
  assert.equal(inCharset("windows-1252", "\x80").getText(), "€");
  assert.equal(inCharset('"ISO8859_2"', "\xb1").getText(), "ą");
  assert.equal(inCharset("ks_c_5601-1987", "\xc7\xd1").getText(), "한");
  assert.equal(inCharset("unicode-1-1-utf-7", "caf+AOk- +-").getText(), "café +");
});

Deno.test("an unknown charset or encoding keeps its bytes, and is a defect", () => {
  for (
    const [part, code] of [
      [inCharset("x-mystery", "a\xff"), "unknown-charset"],
      [read("Content-Type: a/b\nContent-Transfer-Encoding: x-odd\n\na\xff"), "unknown-encoding"],
      [inCharset("utf-8", "a\xff"), "charset-mismatch"],
    ]
  ) assert.deepEqual([latin1(part.getPayload()), codesOf(part)], ["a\xff", [code]]);
});

Deno.test("careless transfer encodings give all their data", () => {
  assert.equal(encoded("quoted-printable", "k=c;next").getText(), "k=c;next");
  assert.equal(encoded("BASE64 ", "aGk=").getText(), "hi");
  for (const body of ["aG k\n h", "aGkh", "aA==aSE=", "aA==\naSE"]) {
    assert.equal(encoded("base64", body).getText(), "hi!");
  }
  assert.deepEqual(codesOf(encoded("base64", "aA==aSE=")), ["invalid-base64"]);
});

Deno.test("a body is a view of the input", () => {
  const input = utf8("Subject: a\r\n\r\nbody");
  assert.equal(parse(input).getPayload().buffer, input.buffer);
});

Deno.test("damaged structure keeps all text, records a defect, and writes back", () => {
  const head = "Content-Type: multipart/mixed; boundary=b\n\n";
  for (
    const [source, code, text] of [
      [
        head + "--b\nno header here\nmore\n--b--\n",
        "missing-header-separator",
        "no header here\nmore",
      ],
      [head + "--b\n\ncut short", "missing-close-boundary", "cut short"],
      [head + "no part", "missing-start-boundary", "no part"],
      ["Content-Type: multipart/mixed\n\n--b\nx", "missing-boundary-parameter", "--b\nx"],
      ["Content-Type: text\n\nwords", "invalid-content-type", "words"],
    ]
  ) {
    const message = read(source);
    assert.deepEqual([...message.walk()].flatMap(codesOf), [code]);
    assert.equal(decompose(message).text, text);
    assert.equal(message.toString(), source.replaceAll("\n", "\r\n"));
  }
});

Deno.test("nested messages are parts, and a digest's parts default to messages", () => {
  const message = read(
    "Content-Type: multipart/digest; boundary=b\n\n--b\n\nSubject: one\n\nfirst\n" +
      "--b \t\nContent-Type: text/html\n\n--bb\n--b--",
  );
  assert.equal(shapeOf(message), "digest(message/rfc822(text/plain), text/html)");
  assert.equal(message.parts[0].parts[0].headers.get("subject"), "one");
  assert.equal(message.parts[1].getText(), "--bb");
});

Deno.test("format=flowed is unwrapped", () => {
  const flowed = (params, body) => inCharset(`utf-8; format=flowed${params}`, body).getText();
  assert.equal(flowed("", "a \nb\n> c \n> d\n From\n-- \nsig"), "a b\n> c d\nFrom\n-- \nsig");
  assert.equal(flowed("; delsp=yes", "jo \nined"), "joined");
  assert.equal(flowed("", "word \n".repeat(300_000)), "word ".repeat(300_000) + "\n");
});

Deno.test("a file reads as the clean one does, however it was saved", () => {
  const clean = "From: a@x.test\nSubject: Grüße\nContent-Type: multipart/mixed; boundary=b\n\n" +
    "--b\nContent-Type: text/plain; charset=utf-8\n\nzwölf\nlines\n" +
    "--b\nContent-Type: a/b\nContent-Transfer-Encoding: base64\n\nAAEC\n--b--\n";
  const crlf = clean.replaceAll("\n", "\r\n");
  const expected = decompose(parse(crlf));
  assert.equal(expected.text, "zwölf\nlines");
  for (
    const saved of [
      utf8(clean),
      utf8("\ufeff" + crlf),
      utf8("\r\n\r\n" + crlf),
      utf8("From a@x.test Sat Jan  3 01:05:34 2026\n" + clean),
      utf8(clean.replaceAll("\n", "\r")),
      utf8(clean.replaceAll("\n", "\r\r\n")),
      Buffer.from("\ufeff" + crlf, "utf16le"),
      Buffer.from(crlf, "utf16le").swap16(),
    ]
  ) {
    assert.deepEqual({ ...decompose(parse(saved)), defects: [] }, { ...expected });
    sameBytes(parse(saved).toBytes(), saved);
  }
});
