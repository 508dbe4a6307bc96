// Against servers that we did not write, from each runtime.
import assert from "node:assert/strict";
import * as esbuild from "esbuild";
import { compose, decompose, parse, policies } from "mimewright";
import { smtp } from "mimewright/smtp";
import { assertTransportable, fromBase64, noise, sameBytes } from "../support/checks.ts";
import { ROOT, run, testWith } from "../support/programs.ts";
import { mail, RECIPIENTS } from "../support/providers.ts";
import { LOGIN, makeCertificate, withAiosmtpd, withSmtpServer } from "../support/smtp_servers.ts";
import { withWorker } from "../support/workerd.ts";

const DOTS = ".\n..\n.a\n" + ".b\n".repeat(50_000);
const failure = (sending) => sending.then(() => assert.fail("it was sent"), (error) => error);

testWith(["openssl"], "smtp-server gets the bytes, by either TLS and each login", async () => {
  const tls = await makeCertificate();
  for (
    const [options, auth] of [
      [{ secure: true, authMethods: ["PLAIN"] }, LOGIN],
      [{ authMethods: ["LOGIN"], hidePIPELINING: true }, LOGIN],
      [{ authMethods: ["XOAUTH2"] }, { user: "shop", accessToken: () => "t0ken-1" }],
    ]
  ) {
    await withSmtpServer(tls, options, async (address, mails) => {
      const message = mail({ text: DOTS });
      const expected = message.toBytes();
      const sender = (auth) => smtp({ ...address, secure: options.secure, auth });
      assert.deepEqual(await sender(auth).send(message, { envelope: { from: "b@example.com" } }), {
        ...{ id: "q-1", accepted: RECIPIENTS, rejected: [], refusals: [], provider: "smtp" },
      });
      const [{ bytes, ...rest }] = mails;
      sameBytes(bytes, expected);
      assert.deepEqual(rest, {
        secure: true,
        args: { SIZE: String(bytes.length) },
        from: "b@example.com",
        to: RECIPIENTS,
      });

      const wrong = { user: "shop", [auth.pass ? "pass" : "accessToken"]: "wr0ng" };
      const error = await failure(sender(wrong).send(message));
      assert.deepEqual([error.code, error.outcome, error.retryable], [
        "smtp-535",
        "rejected",
        false,
      ]);
      assert.doesNotMatch(Deno.inspect([error, sender(wrong)], { showHidden: true }), /wr0ng/);
    });
  }
});

testWith(
  ["openssl"],
  "8-bit mail goes as it is where that is offered, and as 7-bit where not",
  async () => {
    const tls = await makeCertificate();
    const message = mail({ policy: policies.smtpUtf8 });
    const wide = mail({ to: "zoë@example.org" });
    await withSmtpServer(tls, {}, async (address, mails) => {
      for (const each of [message, wide]) await smtp({ ...address, auth: LOGIN }).send(each);
      assert.deepEqual([mails[0].args.BODY, mails[0].args.SMTPUTF8], ["8BITMIME", true]);
      assert.match(String(mails[0].bytes), /Subject: Größe[^]*Grüße/);
      assert.equal(mails[1].to[0], "zoë@example.org");
    });
    await withSmtpServer(
      tls,
      { hide8BITMIME: true, hideSMTPUTF8: true, size: 5000 },
      async (address, mails) => {
        const sender = smtp({ ...address, auth: LOGIN });
        await sender.send(message);
        assertTransportable(mails[0].bytes);
        assert.equal(decompose(parse(mails[0].bytes)).text, "Grüße\n");
        assert.match((await failure(sender.send(wide))).message, /zoë.*SMTPUTF8/);
        assert.equal((await failure(sender.send(mail({ text: DOTS })))).code, "too-large");
      },
    );
  },
);

testWith(
  ["openssl", "python:aiosmtpd"],
  "aiosmtpd gets a streamed message, by either TLS",
  async () => {
    const tls = await makeCertificate();
    const content = noise(300_000);
    for (const mode of ["secure", "starttls"]) {
      const message = mail({
        text: DOTS,
        attachments: [{ content: new Blob([content]).stream() }],
      });
      const [taken] = await withAiosmtpd(
        tls,
        mode,
        (address) => smtp({ ...address, secure: mode === "secure", auth: LOGIN }).send(message),
      );
      const { text, attachments, bcc } = decompose(parse(fromBase64(taken.content)));
      assert.deepEqual([taken.to, text === DOTS, bcc], [RECIPIENTS, true, undefined]);
      sameBytes(attachments[0].content, content);
    }
  },
);

/** Sends once with each set of options, and gives each outcome. It runs on every runtime. */
async function sendEach(compose, smtp, list) {
  const outcomes = [];
  for (const options of list) {
    const message = compose({
      from: "a@example.com",
      to: "b@example.org",
      text: ".é\n".repeat(99_999),
    });
    outcomes.push(
      await smtp({ ...options, retries: 0 }).send(message).then(
        ({ id }) => id,
        (error) => error.outcome,
      ),
    );
  }
  return outcomes;
}

const PROGRAM =
  `import { compose } from "./mod.ts"; import { smtp } from "./src/smtp/mod.ts"; ${sendEach}`;

const RUNTIMES = {
  Deno: (list) => sendEach(compose, smtp, list),
  async Node(list) {
    const contents = `${PROGRAM}; console.log(JSON.stringify(await sendEach(compose, smtp, ${
      JSON.stringify(list)
    })));`;
    const { outputFiles } = await esbuild.build({
      stdin: { contents, resolveDir: ROOT },
      bundle: true,
      format: "esm",
      write: false,
    });
    await esbuild.stop();
    return JSON.parse(await run("node", ["--input-type=module"], { input: outputFiles[0].text }));
  },
  workerd(list) {
    const contents = `${PROGRAM}; import { connect } from "cloudflare:sockets";
      const list = ${JSON.stringify(list)}.map(({ ca, ...options }) => ({ ...options, connect }));
      export default { fetch: async () => Response.json(await sendEach(compose, smtp, list)) };`;
    const network = { allow: ["127.0.0.1/32"], tlsOptions: { trustedCertificates: list[0].ca } };
    return withWorker(
      contents,
      { outboundService: { network } },
      async (origin) => (await fetch(origin)).json(),
    );
  },
};

for (const [name, sendFrom] of Object.entries(RUNTIMES)) {
  testWith(
    ["openssl", "node"],
    `${name} sends by either TLS, and only to the right certificate`,
    async () => {
      const [right, misnamed, stranger] = await Promise.all(
        [undefined, "DNS:other.test", undefined].map(makeCertificate),
      );
      const list = [];
      const inboxes = [];
      const start = ([next, ...rest]) =>
        !next
          ? sendFrom(list)
          : withSmtpServer(next.tls, { secure: next.secure }, (address, mails) => {
            list.push({
              ...address,
              secure: next.secure,
              auth: LOGIN,
              ca: [right.ca, misnamed.ca],
            });
            inboxes.push(mails);
            return start(rest);
          });
      const servers = [right, misnamed, stranger].flatMap((tls) =>
        [true, false].map((secure) => ({ tls, secure }))
      );
      assert.deepEqual(await start(servers), ["q-1", "q-1", ...Array(4).fill("rejected")]);
      const texts = inboxes.map((mails) =>
        mails.map(({ bytes }) => parse(bytes).getText() === ".é\n".repeat(99_999))
      );
      assert.deepEqual(texts, [[true], [true], [], [], [], []]);
    },
  );
}
