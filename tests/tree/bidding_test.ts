import assert from "node:assert/strict";
import { defaultRegistry, MimeText, policies } from "mimewright";
import { fails, range, utf8 } from "../support/checks.ts";

const encodingOf = (part) => part.headers.get("content-transfer-encoding");

Deno.test("text gets the shorter encoding on both sides of the point where they cross", () => {
  for (const policy of [policies.smtp, policies.unix]) {
    const context = { ...policy, maxLineLength: 76, text: true };
    const chosen = new Set();
    for (const accents of range(120)) {
      // The accents come first, and then lines that shrink under LF, so an early guess would be wrong.
      const text = "é".repeat(5000 + accents * 50) +
        "abcdef\n".repeat(9000);
      const bytes = utf8(text.replaceAll("\n", "\r\n"));
      const sizeIn = (name) => defaultRegistry.encoder(name).encode(bytes, context).length;
      const shorter = sizeIn("quoted-printable") <= sizeIn("base64")
        ? "quoted-printable"
        : "base64";
      assert.equal(encodingOf(new MimeText(text, { policy })), shorter);
      chosen.add(shorter);
    }
    assert.equal(chosen.size, 2);
  }
});

Deno.test("an encoder takes part only in text that is set after it is registered", () => {
  const registry = defaultRegistry.clone();
  const before = new MimeText("Größe und Gewicht der Sendung", { registry });
  const encoder = { name: "x-late", encode: () => utf8("x"), bid: () => assert.fail("asked") };
  registry.use({ name: "late", encoders: [encoder] });
  assert.equal(encodingOf(before), "quoted-printable");
  fails(() => new MimeText("é", { registry }), "plugin-failed", /late/);
});
