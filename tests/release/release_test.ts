// What was released goes on working: programs written against it, and the files that it wrote.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { compose, decompose, parse } from "mimewright";
import { fixture, sameBytes, shapeOf, utf8 } from "../support/checks.ts";
import { ROOT } from "../support/programs.ts";
import { typeErrors } from "../support/typescript.ts";
import * as consumer from "./consumer.ts";

Deno.test("a released program still compiles", () => {
  assert.equal(typeErrors([`${ROOT}tests/release/consumer.ts`]), "");
});

for (const [name, run] of Object.entries(consumer)) {
  if (run !== consumer.same) Deno.test(`a released program still runs: ${name}`, () => run());
}

// Release ab0206b wrote these files, one under each policy.
for (const policy of ["smtp", "smtpUtf8", "unix"]) {
  Deno.test(`a stored .eml still opens, whole: ${policy}`, () => {
    const stored = readFileSync(`${ROOT}tests/release/stored/${policy}.eml`);
    const message = parse(stored);
    sameBytes(message.toBytes(), stored);
    assert.deepEqual([...message.walk()].flatMap((part) => part.defects), []);
    assert.equal(
      shapeOf(message),
      "mixed(alternative(text/plain, related(text/html, image/png), text/calendar), " +
        "text/csv, message/rfc822(text/plain))",
    );
    for (const mail of [decompose(message), decompose(compose(decompose(message)))]) {
      assert.deepEqual(mail.from, { name: "Nuñez, Inés", address: "ines@example.com" });
      assert.deepEqual([mail.subject, mail.text, mail.html, +mail.date], [
        "Grüße aus Zürich 🏔",
        "Größe: 5 €\n",
        '<p>確認 <img src="cid:logo"></p>',
        1e12,
      ]);
      const [logo, invitation, table, inner] = mail.attachments;
      sameBytes(logo.content, fixture("image.png"));
      sameBytes(table.content, utf8("a,b\n1,€\r\n"));
      assert.deepEqual([logo.cid, invitation.contentType, table.filename], [
        "logo",
        "text/calendar; method=REQUEST",
        "Übersicht März.csv",
      ]);
      assert.equal(decompose(parse(inner.content)).text, "Inside");
    }
  });
}
