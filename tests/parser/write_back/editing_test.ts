import assert from "node:assert/strict";
import { decompose, MimeMessage, MimeMultipart, MimeText, parse, policies } from "mimewright";
import { assertTransportable, bytesOf, fails, latin1 } from "../../support/checks.ts";
import { readWithPostalMime } from "../../support/readers.ts";

const HEAD =
  "subject:  odd\n\tfold\nBcc: hidden@x.test\nContent-Type: multipart/mixed; boundary=b\n";
const ONE = "--b \nContent-Type: text/plain; charset=iso-8859-1\n\ncaf\xe9\ntwo\n";
const TWO = "--b\nContent-Type: a/b\nContent-Transfer-Encoding: BASE64\n\nAA\nEC\n";
const source = (head = HEAD, parts = ONE + TWO) => `${head}\npreamble\n${parts}--b--\nepilogue`;
const edited = (edit, options) => {
  const message = parse(bytesOf(source()));
  edit(message);
  return latin1(message.toBytes(options));
};

Deno.test("an added header leaves every other byte, so a DKIM body hash survives", () => {
  assert.equal(edited((m) => m.addHeader("X-Seen", "yes")), source(HEAD + "X-Seen: yes\n"));
});

Deno.test("parts that are removed, moved or added leave the others as they were", () => {
  assert.equal(edited((m) => m.remove(m.parts[0])), source(HEAD, TWO));
  assert.equal(
    edited((m) => {
      const [first] = m.parts;
      m.remove(first).attach(first);
    }),
    source(HEAD, TWO + ONE),
  );
  const added = new MimeText("new");
  assert.equal(
    edited((m) => m.insert(1, added)),
    source(HEAD, `${ONE}--b\n${added.toString({ policy: policies.unix })}\n${TWO}`),
  );
});

Deno.test("new content gets true labels", () => {
  const written = edited((m) => m.parts[0].setPayload("a price of 5 €"));
  assert.ok(written.startsWith(HEAD) && written.endsWith(TWO + "--b--\nepilogue"));
  assert.equal(parse(bytesOf(written)).parts[0].getText(), "a price of 5 €");
  assert.doesNotMatch(written, /[\x80-\xff]|8859/);
});

Deno.test("a parsed Bcc is written back, unless keepBcc is false", () => {
  assert.equal(edited(() => {}, { keepBcc: false }), source(HEAD.replace(/Bcc.*\n/, "")));
});

Deno.test("a policy or a new tree converts line ends and encodes what cannot travel", async () => {
  const original = () => parse(bytesOf(source("X-Raw: caf\xc3\xa9\n" + HEAD)));
  const converted = original().toBytes({ policy: policies.smtp });
  const moved = new MimeMultipart({ parts: original().parts }).toBytes();
  for (const bytes of [converted, moved]) {
    assertTransportable(bytes);
    const read = await readWithPostalMime(bytes);
    assert.equal(read.text.trim(), "café\ntwo");
    assert.deepEqual([...new Uint8Array(read.attachments[0].content)], [0, 1, 2]);
  }
  assert.deepEqual(decompose(parse(converted)), decompose(original()));
  assertTransportable(new MimeMessage(original()).toBytes());
});

Deno.test("signed content is never encoded again", () => {
  const signed = parse(bytesOf(source("Content-Type: multipart/signed; boundary=b\n")));
  fails(() => signed.toBytes({ policy: policies.smtp }), "signed-content", /smtpUtf8/);
  assert.match(latin1(signed.toBytes({ policy: policies.smtpUtf8 })), /8859-1\r\n\r\ncaf\xe9\r\n/);
});

Deno.test("a boundary that cannot travel is encoded or replaced", () => {
  for (const boundary of ["\0b", "\xe9", "b".repeat(1200)]) {
    for (const body of ["no part", `--${boundary}\r\n\r\npart`]) {
      const header = `Content-Type: multipart/mixed; boundary=${boundary}\r\n\r\n`;
      assertTransportable(parse(bytesOf(header + body)).toBytes({ policy: policies.smtp }));
    }
  }
});

Deno.test("a received header cannot pass for the boundary of a new tree", () => {
  const part = parse("--cut: x\r\n\r\nbody");
  fails(() => new MimeMultipart({ boundary: "cut" }).attach(part).toBytes(), "boundary-collision");
});
