import assert from "node:assert/strict";
import { MimeApplication, MimeBase, MimeMultipart, MimeText, parse, policies } from "mimewright";
import {
  assertTransportable,
  bytesOf,
  fails,
  latin1,
  range,
  sameBytes,
  utf8,
  withLf,
} from "../support/checks.ts";
import { testWith } from "../support/programs.ts";
import { readWithPython } from "../support/readers.ts";

const labelOf = (part) => part.headers.get("content-transfer-encoding");
const bodyOf = (part, options) => part.toString(options).split(/\r?\n\r?\n/).slice(1).join();

Deno.test("long lines, non-ASCII text and NUL are encoded", () => {
  for (const text of ["<td>1</td>".repeat(400), "Größe: 5 €", "a\0b"]) {
    const part = new MimeText(text);
    assert.match(labelOf(part), /^(base64|quoted-printable)$/);
    assertTransportable(part.toBytes());
  }
});

Deno.test("every kind of line end becomes the policy's", () => {
  const part = new MimeText("one\ntwo\rthree\r\nfour");
  assert.equal(bodyOf(part), "one\r\ntwo\r\nthree\r\nfour");
  assert.equal(bodyOf(part, { policy: policies.unix }), "one\ntwo\nthree\nfour");
  assert.equal(part.getText(), "one\ntwo\nthree\nfour");
});

testWith(["python3"], "text survives exactly, wherever a soft break falls", async () => {
  const texts = range(81).flatMap((n) => [
    "a".repeat(n) + "確認".repeat(30),
    `${"a".repeat(n)} \r\né\t\r\n${"b".repeat(n)} `,
  ]);
  for (const encoder of [undefined, "quoted-printable"]) {
    const parts = texts.map((text) => new MimeText(text, { encoder }));
    assert.deepEqual((await readWithPython(parts)).map((part) => part.text), texts);
    for (const part of parts) assertTransportable(part.toBytes());
  }
});

Deno.test("long text, which is converted in pieces, is written and read exactly", () => {
  for (
    const text of [
      "é😀 \r\nb\rc\n\n".repeat(20_001),
      "😀".repeat(50_000) + "\r\n",
      "a\n".repeat(50_000),
    ]
  ) {
    const part = new MimeText(text);
    sameBytes(part.getPayload(), utf8(withLf(text).replaceAll("\n", "\r\n")));
    assert.ok(parse(part.toBytes()).getText() === withLf(text));
  }
});

Deno.test("a fixed label is never false", () => {
  for (const text of ["é", "x".repeat(2000)]) {
    fails(() => new MimeText(text, { encoder: "7bit" }), "encoding-mismatch", /7bit/);
    const part = new MimeText(text);
    part.headers.set("Content-Transfer-Encoding", "7bit");
    fails(() => part.toBytes(), "encoding-mismatch", /7bit/);
  }
  const wide = new MimeText("é", { encoder: "8bit" });
  fails(() => wide.toBytes(), "encoding-mismatch", /smtpUtf8/);
  assert.equal(bodyOf(wide, { policy: policies.smtpUtf8 }), "é");
});

Deno.test("a write's policy governs the whole tree, and containers tell of 8-bit parts", () => {
  const message = new MimeMultipart().attach(new MimeText("Größe"));
  assert.equal(message.toString({ policy: policies.smtpUtf8 }).match(/Encoding: 8bit/g).length, 2);
  assertTransportable(message.toBytes());
});

Deno.test("binary content travels as it stands only where 8-bit is allowed", () => {
  const part = new MimeApplication(bytesOf("\0\xff\n\r"), { encoder: "binary" });
  assert.ok(latin1(part.toBytes({ policy: policies.smtpUtf8 })).endsWith("\r\n\r\n\0\xff\n\r"));
  fails(() => part.toBytes(), "encoding-mismatch");
});

Deno.test("charset and encoding follow new content, unless the caller fixed them", () => {
  const part = new MimeText("plain").setPayload("確認確認");
  assert.deepEqual([part.headers.getParam("content-type", "charset"), labelOf(part)], [
    "utf-8",
    "base64",
  ]);
  assert.equal(
    labelOf(part.transferEncoding("quoted-printable").setPayload("a")),
    "quoted-printable",
  );
  part.headers.delete("Content-Transfer-Encoding");
  assert.equal(bodyOf(part.setPayload("a=b")), "a=b");

  const fixed = new MimeText("é", { charset: "iso-8859-1" });
  fails(() => fixed.setPayload("€"), "charset-mismatch");
  assert.equal(fixed.getText(), "é");
});

Deno.test("content that is encoded already is written as it stands", () => {
  const part = new MimeBase("application", "pdf", { encoder: "base64" })
    .setPayload("AAEC\n", { encoded: true });
  assert.equal(bodyOf(part), "AAEC\r\n");
  assert.deepEqual([...part.getPayload()], [0, 1, 2]);
});
