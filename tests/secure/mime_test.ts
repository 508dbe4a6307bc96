// The MIME alone. A hash stands in for the signature, so that any changed byte shows.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import * as fc from "fast-check";
import {
  compose,
  decompose,
  forward,
  Message,
  MimeError,
  MimeText,
  parse,
  policies,
} from "mimewright";
import { signDkim, verifyDkim } from "mimewright/dkim";
import { decryptMime, encryptMime, signMime, verifyMime } from "mimewright/secure";
import { inbox } from "mimewright/testing";
import * as any from "../support/arbitraries.ts";
import {
  assertTransportable,
  base64,
  bytesOf,
  fromBase64,
  latin1,
  rejects,
  sameBytes,
  streamOf,
  utf8,
  withLf,
} from "../support/checks.ts";
import { attempt, mail, PROVIDERS, RECIPIENTS } from "../support/providers.ts";

const digest = (bytes) => utf8("#" + createHash("sha256").update(bytes).digest("hex"));
const verify = (content, signature) => latin1(digest(content)) === latin1(signature) && content;
const flip = (bytes) => bytes.map((byte) => byte ^ 0x20);
const sign = (message, format = "smime") =>
  signMime(message, { format, hash: "sha256", sign: digest });
const encrypt = (message, format = "smime") => encryptMime(message, { format, encrypt: flip });
const decrypt = (message) => decryptMime(message, { decrypt: flip });
const check = (message) => verifyMime(message, { verify });

function assertRelayProof(bytes) {
  assertTransportable(bytes);
  assert.doesNotMatch(latin1(bytes), /^From |[ \t]\r?$/m);
}

const leavesOf = (part) =>
  part.contentType.startsWith("multipart/")
    ? part.parts.flatMap(leavesOf)
    : [latin1(part.getPayload())];

Deno.test("any tree is signed in a form that relays leave alone, and stays so under every policy", async () => {
  const narrow = { maxLineLength: 20, allow8bit: true };
  await fc.assert(
    fc.asyncProperty(any.tree, fc.constantFrom("pgp", "smime"), async (spec, format) => {
      const message = any.build(spec).from("a@example.com");
      const before = message.toString();
      const signed = await sign(message, format);
      assert.equal(message.toString(), before);
      const { result, message: content } = await check(signed);
      assertRelayProof(result);
      assert.deepEqual(leavesOf(content), leavesOf(parse(before)));
      for (const policy of [undefined, ...Object.values(policies), narrow]) {
        const again = parse(
          parse(signed.clone().toBytes({ policy })).toBytes({ policy: policies.smtp }),
        );
        sameBytes((await check(again)).result, result);
        const opened = await decrypt(parse((await encrypt(again, format)).toBytes({ policy })));
        sameBytes((await check(opened)).result, result);
      }
    }),
    any.seeded(120),
  );
});

Deno.test("what relays would change is encoded, and the content stays the same", async () => {
  const text = "From me \n-- \nlast\t";
  const eml = "From: a@example.org\r\nSubject: x \r\n\r\nFrom me\r\n";
  const withBcc = "From: a@example.org\r\nBcc: b@example.org\r\n\r\nHi\r\n";
  const received =
    `From: a@example.com\nContent-Type: multipart/mixed; \n boundary=b\n\nFrom x \n--b \n` +
    `X-Empty: \nContent-Type: text/plain; charset=iso-8859-1\n\n\xe9 \n--b--\nend `;
  const attachments = [eml, withBcc].map((file) => ({ filename: "a.eml", content: utf8(file) }));
  for (
    const message of [
      compose({ from: "a@example.com", text, html: `<p>é</p> \n`, attachments }),
      new MimeText("é" + text, { encoder: "8bit", policy: policies.smtpUtf8 }),
      new Message().setPayload("Subject: only text\n"),
      parse(bytesOf(received)),
      parse("Subject: x\n\nTo: a@example.org\nis text"),
    ]
  ) {
    const { result, message: content } = await check(
      parse((await sign(message)).toBytes({ keepBcc: false })),
    );
    assertRelayProof(result);
    const seen = (part) => {
      const { text, html, attachments } = decompose(part);
      return [text, html, attachments.map((file) => [file.filename, latin1(file.content)])];
    };
    assert.deepEqual(seen(content), seen(message));
  }
});

Deno.test("a container inside signed content keeps its label under a wider policy", async () => {
  const content = "Content-Type: multipart/mixed; boundary=c\r\n\r\n--c\r\n" +
    "Content-Transfer-Encoding: 8bit\r\n\r\né\r\n--c--\r\n";
  const source = `Content-Type: multipart/signed; boundary=b\r\n\r\n--b\r\n${content}\r\n--b\r\n` +
    `Content-Type: application/pgp-signature\r\n\r\n${latin1(digest(content))}\r\n--b--\r\n`;
  assert.ok(await check(parse(parse(source).toBytes({ policy: policies.smtpUtf8 }))));
});

Deno.test("the envelope is kept, and Bcc is never inside", async () => {
  const draft = parse(mail().toBytes({ keepBcc: true }));
  for (
    const message of [
      mail({ attachments: [{ filename: "a", content: streamOf(utf8("x")) }] }),
      draft,
    ]
  ) {
    const sealed = await encrypt(await sign(message));
    assert.deepEqual(sealed.envelope(), { from: "shop@example.com", to: RECIPIENTS });
    assert.doesNotMatch(latin1(flip(sealed.getPayload())), /hidden|^Bcc|^Subject/im);
    const box = inbox();
    await box.send(sealed);
    assert.equal(box.sent[0].message.headers.has("bcc"), false);
    const { message: opened } = await check(await decrypt(box.sent[0].message));
    assert.deepEqual([decompose(opened).subject, decompose(opened).text], ["Größe", "Grüße\n"]);
  }
});

const MIME_IN = {
  ses: (body) => fromBase64(JSON.parse(body).Content.Raw.Data),
  gmail: (body) => body[0] === 0x7b ? fromBase64(JSON.parse(body).raw) : body,
  graph: (body) => fromBase64(String(body)),
  cloudflare: (body) => utf8(JSON.parse(body).mime_message),
  mailgun: async (body, headers) =>
    (await new Response(body, { headers }).formData()).get("message").bytes(),
};

Deno.test("each sender that takes MIME keeps the signed bytes, and the others refuse", async () => {
  const { privateKey } = await crypto.subtle.generateKey("Ed25519", false, ["sign", "verify"]);
  const signed = await sign(mail());
  const message = await signDkim(signed, { domain: "example.com", selector: "s", privateKey });
  for (const name in PROVIDERS) {
    const { error, request } = await attempt(name, { message });
    if (MIME_IN[name]) {
      const sent = parse(await MIME_IN[name](request.body, request.headers));
      sameBytes((await check(sent)).result, (await check(signed)).result, name);
      continue;
    }
    assert.deepEqual([error.code, request], ["unsupported", undefined], name);
    for (const other of [signed, await encrypt(mail()), await encrypt(mail(), "pgp")]) {
      assert.equal((await attempt(name, { message: other })).error.code, "unsupported", name);
    }
  }
  const [attached] =
    decompose(parse(forward(signed, { from: "a@example.com" }).toBytes())).attachments;
  assert.ok(await check(parse(attached.content)));
});

Deno.test("a sender leaves the Bcc of an attached file alone once DKIM covers it", async () => {
  const { privateKey, publicKey } = await crypto.subtle.generateKey("Ed25519", true, [
    "sign",
    "verify",
  ]);
  const content = utf8("From: a@example.org\r\nBcc: b@example.org\r\n\r\nHi\r\n");
  const message = mail({ attachments: [{ filename: "a.eml", content }] });
  const box = inbox();
  await box.send(await signDkim(message, { domain: "example.com", selector: "s", privateKey }));
  const record = `k=ed25519; p=${base64(await crypto.subtle.exportKey("raw", publicKey))}`;
  const [{ status }] = await verifyDkim(box.sent[0].message, {
    resolveTxt: () => Promise.resolve([[record]]),
  });
  assert.equal(status, "pass");
});

Deno.test("nothing unsigned comes back but the outer header", async () => {
  const source = String(await sign(mail({ html: undefined, attachments: [] })));
  const [, boundary] = /boundary="(.*?)"/.exec(source);
  const padded = "Content-Disposition: attachment; filename=evil.exe\r\n" +
    source.replace(`--${boundary}\r\n`, "evil\r\n$&") + "evil";
  const { message, format } = await check(parse(withLf(padded)));
  assert.deepEqual([format, decompose(message).text], ["smime", "Grüße\n"]);
  assert.doesNotMatch(String(message), /evil|\r/);
  assert.ok(await check(parse(source.replaceAll("/pkcs7", "/X-PKCS7"))));

  const third = source.replace(`--${boundary}--`, `--${boundary}\r\n\r\nevil\r\n$&`);
  await rejects(() => check(parse(third)), "invalid-signature", /has 3/);
  await rejects(() => check(parse(source.replaceAll("pkcs7-", "other-"))), "invalid-signature");
  const edited = parse(source);
  edited.parts[0].setPayload("evil");
  await rejects(() => check(edited), "invalid-signature", /^verify:/);
  const never = () => assert.fail("was called");
  for (const part of [await sign(mail()), await encrypt(mail()), await encrypt(mail(), "pgp")]) {
    const among = parse(`Content-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\n${part}\r\n--b--`);
    assert.equal(await verifyMime(among, { verify: never }), undefined);
    assert.equal(await decryptMime(among, { decrypt: never }), undefined);
  }
});

Deno.test("of a header inside, the addresses never count, and a hidden subject does", async () => {
  const inner = "From: boss@example.com\r\nCc: c@example.com\r\nSubject: Real\r\n\r\nHi";
  const open = async (subject) =>
    decompose(
      await decryptMime(await encrypt(mail({ subject, cc: undefined })), { decrypt: () => inner }),
    );
  const [hidden, shown] = [await open("..."), await open("Shown")];
  assert.deepEqual([hidden.subject, shown.subject], ["Real", "Shown"]);
  assert.deepEqual([shown.from.address, shown.cc, shown.text], [
    "shop@example.com",
    undefined,
    "Hi",
  ]);
});

Deno.test("a callback's fault is an error that names it, and holds no plain text", async () => {
  const secret = compose({ from: "a@example.com", text: "the secret" });
  const opaque = parse("Content-Type: application/pkcs7-mime; smime-type=signed-data\n\nx");
  const sealed = await encrypt(secret);
  const calls = {
    sign: (sign) => signMime(secret, { format: "smime", hash: "sha256", sign }),
    encrypt: (encrypt) => encryptMime(secret, { format: "smime", encrypt }),
    decrypt: (decrypt) => decryptMime(sealed, { decrypt }),
    verify: (verify) => verifyMime(opaque, { verify }),
  };
  const faults = [
    () => Promise.reject(new Error("the secret")),
    ...[undefined, 17, { data: "the secret" }, new Uint8Array(0)].map((output) => () => output),
  ];
  for (const [name, call] of Object.entries(calls)) {
    for (const fault of faults) {
      await assert.rejects(() => call(fault), (error) => {
        assert.deepEqual([error.code, error.field], ["callback-failed", name]);
        return !error.stack.includes("the secret");
      });
    }
    await assert.rejects(() => call(undefined), new RegExp(`TypeError: ${name}: `));
  }
  const cleartext = () => "-----BEGIN PGP SIGNED MESSAGE-----\n\nthe secret";
  await rejects(
    () => encryptMime(secret, { format: "pgp", encrypt: cleartext }),
    "callback-failed",
  );
  await assert.rejects(
    () => signMime(secret, { format: "pgp", hash: "md5\r\n", sign: digest }),
    /hash: /,
  );
  const clears = (bytes) => [digest(bytes), bytes.fill(0)][0];
  assert.ok(await check(await signMime(secret, { format: "pgp", hash: "sha256", sign: clears })));
});

Deno.test("damaged signed mail fails, or gives what was signed", async () => {
  const signed = await sign(compose({ from: "a@example.com", date: new Date(0), text: "Paid.\n" }));
  await fc.assert(
    fc.asyncProperty(any.mutationsOf(signed.toBytes()), async (bytes) => {
      const verified = await check(parse(bytes)).catch((error) =>
        assert.ok(error instanceof MimeError)
      );
      if (verified) assert.equal(decompose(verified.message).text, "Paid.\n");
    }),
    any.seeded(500),
  );
});
