import assert from "node:assert/strict";
import { MimeApplication, MimeMultipart } from "mimewright";
import { assertTransportable, rawField } from "../support/checks.ts";
import { testWith } from "../support/programs.ts";
import { readWithPostalMime, readWithPython } from "../support/readers.ts";

const NAMES = ["Übersicht März.pdf", "請".repeat(120) + ".pdf", 'a "b"; c.txt', "party 🎉.png"];

const named = (filename) =>
  new MimeApplication("x").addHeader("Content-Disposition", "attachment", { filename });

Deno.test("file names read back whole in postal-mime", async () => {
  for (const name of NAMES) {
    const message = new MimeMultipart().attach(named(name));
    assertTransportable(message.toBytes());
    assert.equal((await readWithPostalMime(message)).attachments[0].filename, name);
    assert.equal(message.parts[0].filename, name);
  }
});

testWith(["python3"], "file names read back whole in Python", async () => {
  assert.deepEqual((await readWithPython(NAMES.map(named))).map((part) => part.filename), NAMES);
});

Deno.test("a non-ASCII name is RFC 2231, with encoded words on Content-Type for Outlook", () => {
  assert.equal(
    rawField(named(NAMES[0]), "Content-Disposition"),
    "Content-Disposition: attachment; filename*=utf-8''%C3%9Cbersicht%20M%C3%A4rz.pdf"
      .replace("; ", ";\r\n "),
  );
  assert.match(rawField(named(NAMES[0]), "Content-Type"), /name="=\?utf-8\?[BQ]\?[^"]+\?="$/);
});

Deno.test("numbered sections cut no character", () => {
  const field = rawField(named(NAMES[1]), "Content-Disposition");
  const sections = [...field.matchAll(/filename\*(\d+)\*=(?:utf-8'')?([^;\s]+)/g)];
  assert.ok(sections.length > 10 && sections.every(([, number], i) => +number === i));
  assert.equal(sections.map(([, , text]) => decodeURIComponent(text)).join(""), NAMES[1]);
  assert.ok(field.split("\r\n").every((line) => line.length <= 78));
});

Deno.test("parameters are set, read and removed", () => {
  const { headers } = new MimeApplication("x", { params: { Version: 2, skipped: null } });
  headers.setParam("content-type", "title", "a; b");
  assert.equal(headers.get("content-type"), 'application/octet-stream; version=2; title="a; b"');
  assert.equal(headers.getParam("Content-Type", "TITLE"), "a; b");
  headers.setParam("content-type", "title", null);
  assert.equal(headers.getParam("content-type", "title"), undefined);
});
