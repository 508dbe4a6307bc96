import assert from "node:assert/strict";
import { cloudflare, failover, SendError } from "mimewright/send";
import { inbox } from "mimewright/testing";
import { range } from "../support/checks.ts";
import { json, withServer } from "../support/mock_server.ts";
import { attempt, mail, PROVIDERS, RECIPIENTS, senderFor } from "../support/providers.ts";

const [TO, CC] = RECIPIENTS;
const unreached = { send: () => assert.fail("the next sender was tried") };
const reasons = ({ refusals }) => refusals.map(({ address, reason }) => `${address} ${reason}`);
const behindFailover = (name, answer, { call, options } = {}) =>
  withServer(
    [answer],
    (origin) =>
      failover([senderFor(name, origin, options), unreached]).send(
        mail({ cc: null, bcc: null }),
        call,
      )
        .catch((error) => error),
  );

Deno.test("failover stops for a recipient whom a provider suppresses", async () => {
  for (
    const [name, answer] of [
      [
        "postmark",
        json(422, { ErrorCode: 406, Message: "Found inactive addresses: TO@example.org." }),
      ],
      ["postmark", json(422, { ErrorCode: 406, Message: "Inactive" })],
      ["cloudflare", json(200, { success: true, result: { suppressed_recipients: [TO] } })],
      ["cloudflare", PROVIDERS.cloudflare.refusal("recipient is suppressed")],
    ]
  ) {
    const error = await behindFailover(name, answer);
    assert.deepEqual([error.rejected, reasons(error)], [[TO], [`${TO} suppressed`]]);
  }
  const partly = json(200, { ErrorCode: 0, MessageID: "1", Message: `OK, but not to ${CC}.` });
  assert.deepEqual(reasons((await attempt("postmark", { answers: [partly] })).receipt), [
    `${CC} suppressed`,
  ]);
});

Deno.test("Cloudflare's binding blames a recipient only for what is theirs", async () => {
  const sendWith = (code) => {
    const binding = { send: () => Promise.reject(Object.assign(new Error("no"), { code })) };
    return failover([cloudflare({ binding, EmailMessage: class {} }), inbox()]).send(mail());
  };
  const error = await sendWith("E_RECIPIENT_SUPPRESSED").catch((error) => error);
  assert.deepEqual(reasons(error), RECIPIENTS.map((to) => `${to} suppressed`));
  assert.equal((await sendWith("E_SENDER_NOT_VERIFIED")).provider, "inbox");
});

Deno.test("a dry run is asked for in any case, and never falls over to a live sender", async () => {
  const sandbox = {
    providerOptions: { sendGrid: { mail_settings: { sandbox_mode: { enable: true } } } },
  };
  const { request } = await attempt("sendgrid", { call: sandbox });
  assert.equal(request.json().mail_settings.sandbox_mode.enable, true);
  for (
    const [name, given] of [
      ["sendgrid", { call: sandbox }],
      ["sendgrid", { call: { ...sandbox, idempotencyKey: "k" } }],
      ["mailgun", { call: { providerOptions: { mailgun: { "o:testmode": true } } } }],
      ["postmark", { options: { serverToken: "POSTMARK_API_TEST" } }],
    ]
  ) {
    assert.ok(
      await behindFailover(name, PROVIDERS[name].refusal("no"), given) instanceof SendError,
    );
  }
});

Deno.test("onFault hears of each sender that is passed over, and allowDuplicates passes over unknown", async () => {
  const failing = (details) => ({
    send: () => Promise.reject(new SendError("mine", "text", details)),
  });
  const heard = [];
  const onFault = ({ field, outcome }) => (heard.push(field ?? outcome), JSON.parse(""));
  const senders = [senderFor("postmark", "http://127.0.0.1"), failing({ outcome: "unknown" })];
  const options = { onFault, allowDuplicates: true };
  const receipt = await failover([...senders, inbox()], options).send(mail(), {
    idempotencyKey: "k",
  });
  assert.deepEqual([receipt.provider, heard], ["inbox", ["idempotencyKey", "unknown"]]);
  const error = await failover([senders[1], failing({ retryable: true })], options).send(mail())
    .catch((e) => e);
  assert.deepEqual([error.outcome, error.retryable], ["unknown", false]);
  assert.deepEqual(reasons(new SendError("mine", "text", { rejected: [TO] })), [`${TO} other`]);
});

Deno.test("limits hold after merging, and a time that can be honoured is", async () => {
  const fields = (count) => Object.fromEntries(range(count).map((n) => [`k${n}`, "v"]));
  for (
    const [name, call] of [
      ["postmark", { metadata: fields(12) }],
      ["postmark", { metadata: { a: "x".repeat(81) } }],
      ["postmark", {
        metadata: { a: "b" },
        providerOptions: { postmark: { Metadata: fields(10) } },
      }],
      ["resend", { tags: range(80).map(String) }],
      ["sendgrid", {
        tags: ["a"],
        providerOptions: { sendgrid: { categories: range(10).map(String) } },
      }],
    ]
  ) {
    const { error, requests } = await attempt(name, { call });
    assert.deepEqual([error?.code, requests.length], ["unsupported", 0]);
  }
  const twice = { tags: ["a"], providerOptions: { sendgrid: { categories: ["a", "b"] } } };
  assert.deepEqual((await attempt("sendgrid", { call: twice })).request.json().categories, [
    "a",
    "b",
  ]);
  for (const [name, days] of [["mailgun", 5], ["ses", -1], ["graph", -1]]) {
    assert.ok(
      (await attempt(name, { call: { sendAt: new Date(Date.now() + days * 864e5) } })).receipt,
    );
  }
});

Deno.test("SendGrid's spent credits are a quota, and SES's throttling a rate limit", async () => {
  const credits = await attempt("sendgrid", {
    answers: [json(401, { errors: [{ message: "Maximum credits exceeded" }] })],
  });
  assert.deepEqual([credits.error.retryable, credits.requests.length], [true, 1]);
  const throttled = json(400, { message: "Rate exceeded" }, {
    "x-amzn-errortype": "ThrottlingException",
  });
  assert.ok((await attempt("ses", { answers: [throttled, PROVIDERS.ses.ok] })).receipt);
});
