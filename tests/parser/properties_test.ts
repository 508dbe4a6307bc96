import assert from "node:assert/strict";
import * as fc from "fast-check";
import { compose, decompose, forward, parse, policies, reply } from "mimewright";
import * as any from "../support/arbitraries.ts";
import { assertTransportable, bytesOf, latin1, sameBytes, withLf } from "../support/checks.ts";

function assertSameTree(part, spec) {
  assert.deepEqual(part.defects, []);
  const children = spec.parts ?? (spec.message ? [spec.message] : []);
  assert.equal(part.parts.length, children.length);
  children.forEach((child, i) => assertSameTree(part.parts[i], child));
  if (spec.bytes) sameBytes(part.getPayload(), spec.bytes);
  else if (!children.length) assert.equal(part.getText(), withLf(spec.text));
}

Deno.test("any tree survives a write and a parse", async () => {
  await fc.assert(
    fc.property(any.tree, fc.constantFrom(...Object.values(policies)), (spec, policy) => {
      assertSameTree(parse(any.build(spec).toBytes({ policy })), spec);
    }),
    any.seeded(),
  );
});

const DAMAGE = [
  ...'\r\n\0\t \xff\xe9"(<>:;=,@\\',
  "",
  "\r\n\r\n",
  "\r\n--",
  "=?utf-8?Q?a=0D=0AX-Planted:_1?=",
  "=?x?B?/w?=",
  "\r\nContent-Type: message/rfc822\r\n",
  "\r\nContent-Type: multipart/signed; boundary=B0\r\n",
  "\r\nContent-Transfer-Encoding: x-odd\r\n",
  "\r\nContent-Transfer-Encoding: base64\r\n",
  "\r\nContent-Disposition: attachment; filename*=utf-8''a%0Ab\r\n",
  "\r\nReply-To: zo\xc3\xab@x.test\r\n",
  "\r\n--B0\r\n",
  "z".repeat(1100),
];

/** A good message with fixed boundaries, cut into and filled with damage. */
const mutated = fc.tuple(
  any.tree,
  fc.array(fc.tuple(fc.nat(), fc.nat(12), fc.constantFrom(...DAMAGE), fc.boolean()), {
    maxLength: 8,
  }),
  fc.boolean(),
).map(([spec, edits, unix]) => {
  const message = any.build(spec).from("Å <a@x.test>").to("Team: b@x.test, C <c@x.test>;")
    .subject("Grüße").date(new Date(0)).messageId("1@x.test").addHeader("References", "<0@x.test>");
  [...message.walk()].forEach((part, i) => {
    if (!part.contentType.startsWith("multipart/")) return;
    part.headers.setParam("content-type", "boundary", `B${i}x`.replace("0x", "0"));
  });
  let text = latin1(message.toBytes({ policy: unix ? policies.unix : policies.smtp }));
  for (const [place, cut, damage, inHeader] of edits) {
    const at = place % (inHeader ? 300 : text.length + 1);
    text = text.slice(0, at) + damage + text.slice(at + cut);
  }
  return text;
});

Deno.test("damaged mail parses, reads and writes back identically", async () => {
  await fc.assert(
    fc.property(fc.oneof(mutated, any.bytes.map(latin1)), (text) => {
      const message = parse(bytesOf(text));
      for (const part of message.walk()) {
        assert.ok([...part.headers].flat().every((item) => typeof item === "string"));
        assert.ok(part.defects.every(({ code }) => /^[a-z\d-]+$/.test(code)));
        assert.equal(typeof part.getText(), "string");
      }
      assert.equal(latin1(message.toBytes()), text);
      assert.equal(latin1(message.clone().toBytes()), text);
      assert.equal(message.byteLength(), text.length);
    }),
    any.seeded(600),
  );
});

Deno.test("damaged mail is always answered and forwarded, and plants no header", async () => {
  const own =
    /^(from|to|cc|subject|date|message-id|in-reply-to|references|mime-version|content-.*)$/i;
  await fc.assert(
    fc.property(mutated, (text) => {
      const original = parse(bytesOf(text));
      const fields = { from: "me@example.com", text: "ok" };
      const forwarded = forward(original, fields).toBytes();
      assertTransportable(forwarded.subarray(0, latin1(forwarded).indexOf("\r\n\r\n")));
      assert.doesNotMatch(latin1(forwarded), /[\0\x80-\xff]|\r(?!\n)|(?<!\r)\n|[^\n]{1000}/);
      assert.equal(parse(forwarded).parts.length, 2);
      for (const bytes of [reply(original, { ...fields, all: true }).toBytes(), forwarded]) {
        const read = parse(bytes);
        assert.deepEqual(read.defects, []);
        for (const [name] of read.headers) assert.match(name, own);
      }
    }),
    any.seeded(600),
  );
});

Deno.test("composing what was decomposed keeps what a reader sees, damaged or not", async () => {
  const messages = new Set();
  const isMessage = ({ contentType, content }) => {
    if (contentType.startsWith("message/rfc822")) messages.add(latin1(content));
    return messages.has(latin1(content));
  };
  const seen = ({ subject, text, html, attachments }, isInner = false) => ({
    subject: subject || "",
    text: text || "",
    html: html || "",
    // An attached message is converted to fit the policy, so its bytes may differ.
    files: attachments.map(({ filename, content, contentType }) =>
      `${filename} ${
        isMessage({ contentType, content })
          ? JSON.stringify(withoutAddedName(seen(decompose(parse(content)), true)))
          : isInner && /^text/.test(contentType)
          ? withLf(latin1(content))
          : latin1(content)
      }`
    ).sort(),
  });
  const withoutAddedName = (view) => ({
    ...view,
    files: view.files.map((file) => file.replace(/^message\.eml /, "undefined ")).sort(),
  });
  await fc.assert(
    fc.property(mutated, (text) => {
      const fields = decompose(parse(bytesOf(text)));
      const again = compose({ ...fields, from: "me@example.com", policy: policies.smtpUtf8 });
      const expected = withoutAddedName(seen(fields));
      assert.deepEqual(withoutAddedName(seen(decompose(parse(again.toBytes())))), expected);
    }),
    any.seeded(400),
  );
});
