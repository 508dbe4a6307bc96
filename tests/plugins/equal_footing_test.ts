// A built-in plugin has no way through the core that a user's lacks.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as esbuild from "esbuild";
import { compose, defaultRegistry, MimeText, policies } from "mimewright";
import { ROOT } from "../support/programs.ts";

/** Quoted-printable as a user would have it: the same code, and no object in common with ours. */
async function copyOfQuotedPrintable() {
  const entryPoints = [`${ROOT}src/encoders/quoted_printable.ts`];
  const built = await esbuild.build({ entryPoints, bundle: true, format: "esm", write: false });
  await esbuild.stop();
  const code = Buffer.from(built.outputFiles[0].contents).toString("base64");
  return (await import(`data:text/javascript;base64,${code}`)).quotedPrintable;
}

const TEXTS = [
  "Größe: 5 €, and more words than accents. \n".repeat(3),
  "Größe: 5 €, and more words than accents. \n".repeat(9000),
  "確認".repeat(500),
  "x".repeat(2000),
];

/** What is written with an encoder, and each member that the core called on the way. */
async function observe(encoder) {
  const calls = [];
  const members = { ...encoder };
  for (const [name, member] of Object.entries(members)) {
    if (typeof member !== "function") continue;
    encoder[name] = (...args) => {
      calls.push(name);
      return member.apply(members, args);
    };
  }
  try {
    const registry = defaultRegistry.clone().use({ name: "mine", encoders: [encoder] });
    const fixed = { from: "a@example.com", date: new Date(0), messageId: "<1@example.com>" };
    const written = [];
    for (const text of TEXTS) {
      const message = compose({ ...fixed, text, registry });
      calls.push("composed");
      written.push(message.toString(), message.toString({ policy: policies.unix }));
      written.push(await new Response(message.toStream()).text());
      written.push(new MimeText(text, { registry }).toString());
    }
    return { calls, written };
  } finally {
    Object.assign(encoder, members);
  }
}

Deno.test("a user's copy of quoted-printable gives the same bytes by the same calls", async () => {
  const ours = await observe(defaultRegistry.encoder("quoted-printable"));
  const theirs = await observe(await copyOfQuotedPrintable());
  assert.match(ours.written[0], /quoted-printable[^]*Gr=C3=B6=C3=9Fe/);
  assert.ok(ours.calls.includes("encodeWithin"));
  assert.deepEqual(theirs, ours);
});

Deno.test("a plugin that spreads a built-in and replaces its bid is asked for that bid", () => {
  const never = { ...defaultRegistry.encoder("quoted-printable"), bid: () => undefined };
  const registry = defaultRegistry.clone().use({ name: "no-qp", encoders: [never] });
  const encodingOf = (options) =>
    new MimeText(TEXTS[0], options).headers.get("content-transfer-encoding");
  assert.deepEqual([encodingOf({}), encodingOf({ registry })], ["quoted-printable", "base64"]);
});

Deno.test("a charset that never throws is asked as late as the built-in one", () => {
  const asksBeforeWriting = (neverThrows) => {
    let asked = 0;
    const encode = (text) => (asked++, new TextEncoder().encode(text));
    const charsets = [{ name: "utf-8", encode, neverThrows }];
    const registry = defaultRegistry.clone().use({ name: "mine", charsets });
    const part = new MimeText(TEXTS[1].repeat(4), { registry });
    const wasAsked = asked > 0;
    assert.equal(part.getText(), TEXTS[1].repeat(4));
    return wasAsked;
  };
  assert.deepEqual([asksBeforeWriting(true), asksBeforeWriting(false)], [false, true]);
});
