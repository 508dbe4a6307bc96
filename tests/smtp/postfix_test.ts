import assert from "node:assert/strict";
import { compose } from "mimewright";
import { failover, sendMany } from "mimewright/send";
import { smtp } from "mimewright/smtp";
import { inbox } from "mimewright/testing";
import { noise, range, streamOf } from "../support/checks.ts";
import { POSTFIX, withPostfix } from "../support/postfix.ts";
import { testWith } from "../support/programs.ts";
import { LOGIN } from "../support/smtp_servers.ts";

const letter = (to, more) => compose({ from: "shop@example.com", to, text: "Hi", ...more });
const failure = (sending) => sending.then(() => assert.fail("it was sent"), (error) => error);
const recipientsOf = (mails) => mails.flatMap(({ to }) => to).sort();

testWith(
  POSTFIX,
  "Postfix: 350 recipients at 100 a transaction, of whom two do not exist",
  () =>
    withPostfix({ smtpd_recipient_limit: 100 }, async (address, held) => {
      const to = range(350).map((n) => `${n === 7 || n === 260 ? "gone" : "u"}${n}@example.org`);
      const message = letter(to, { attachments: [{ content: streamOf(noise(5000)) }] });
      const receipt = await smtp({ ...address, auth: LOGIN, retries: 0 }).send(message);
      const good = to.filter((address) => !address.startsWith("gone")).sort();
      assert.deepEqual([good.length, receipt.accepted.toSorted()], [348, good]);
      const mails = await held();
      assert.deepEqual([mails.length, recipientsOf(mails)], [4, good]);
      assert.deepEqual(
        receipt.refusals.map(({ address, reason, status }) => [address, reason, status]),
        [["gone7@example.org", "address", "5.1.1"], ["gone260@example.org", "address", "5.1.1"]],
      );
      assert.match(receipt.refusals[0].diagnostic, /^550 .*User unknown/);
    }),
);

testWith(
  POSTFIX,
  "Postfix: behind failover, a wrong password moves on and a dead address does not",
  () =>
    withPostfix({}, async (address, held) => {
      const [box, heard] = [inbox(), []];
      const behind = (pass) =>
        failover([smtp({ ...address, auth: { ...LOGIN, pass } }), box], {
          onFault: ({ code }) => heard.push(code),
        });
      assert.equal((await behind("wrong").send(letter("a@example.org"))).provider, "inbox");
      const error = await failure(behind(LOGIN.pass).send(letter("gone@example.org")));
      assert.deepEqual([error.rejected, error.refusals[0].reason], [
        ["gone@example.org"],
        "address",
      ]);
      assert.deepEqual([heard, box.sent.length, await held()], [["smtp-535"], 1, []]);
    }),
);

for (
  const [what, settings, to, code] of [
    [
      "a refused sender",
      {
        smtpd_sender_restrictions: "reject_unauthenticated_sender_login_mismatch",
        smtpd_sender_login_maps: "static:shop",
      },
      "example.org",
      "smtp-553",
    ],
    ["a relay with no login", {}, "example.net", "smtp-554"],
    [
      "a submission port with no login",
      { smtpd_relay_restrictions: "permit_sasl_authenticated, reject" },
      "example.org",
      "smtp-554",
    ],
  ]
) {
  testWith(
    POSTFIX,
    `Postfix: ${what} is no recipient's fault`,
    () =>
      withPostfix(settings, async (address, held) => {
        const message = letter([`a@${to}`, `b@${to}`]);
        const error = await failure(smtp(address).send(message));
        assert.deepEqual([error.code, error.rejected, error.refusals], [code, [], []]);
        await smtp({ ...address, auth: LOGIN }).send(message);
        assert.equal((await held()).length, 1);
      }),
  );
}

testWith(POSTFIX, "Postfix: a long password, a URL, verify, the null sender and reports", () => {
  const pass = "p/ä%#".repeat(320);
  return withPostfix({ pass }, async ({ port, ca }, held) => {
    const sender = smtp(`smtp://shop:${encodeURIComponent(pass)}@127.0.0.1:${port}`, { ca });
    await sender.verify();
    const wrong = smtp(`smtp://shop:wrong@127.0.0.1:${port}`, { ca });
    assert.equal((await failure(wrong.verify())).code, "smtp-535");
    await sender.send(letter("a@example.org"), {
      envelope: { from: "<>" },
      providerOptions: { smtp: { notify: ["success", "failure"], ret: "hdrs", envid: "a+b 1" } },
    });
    const [{ from, envelope }] = await held();
    assert.equal(from, "");
    assert.match(envelope, /envelope_id=a\+b 1[^]*ret_flags=2[^]*notify_flags=6/);
  });
});

testWith(
  POSTFIX,
  "Postfix: many messages go once each, though it allows two connections",
  () =>
    withPostfix(
      { smtpd_client_connection_count_limit: 2, smtpd_hard_error_limit: 3 },
      async (address, held) => {
        const to = range(120).map((n) => `${n % 10 ? "u" : "gone"}${n}@example.org`);
        const sender = smtp({ ...address, auth: LOGIN, maxRetryDelay: 50 });
        const results = await sendMany(
          sender,
          to.map((each) => letter(each, { text: `.${each}` })),
        );
        assert.deepEqual(
          results.map(({ value, reason }) => value?.accepted[0] ?? reason.refusals[0].reason),
          to.map((each) => each.startsWith("gone") ? "address" : each),
        );
        const mails = await held();
        assert.deepEqual(recipientsOf(mails), to.filter((each) => each[0] === "u").sort());
        for (const { to, bytes } of mails) assert.ok(String(bytes).endsWith(`\n.${to}\r\n`));
      },
    ),
);
