import assert from "node:assert/strict";
import * as esbuild from "esbuild";
import * as fc from "fast-check";
import { readCloudflareEvent } from "mimewright/webhooks";
import * as any from "../support/arbitraries.ts";
import { fails } from "../support/checks.ts";
import { ROOT, testWith } from "../support/programs.ts";
import { BOUNCES, hookFor, makeKeys, SIGNED } from "../support/webhooks.ts";

const test = (name, use) =>
  testWith(["openssl"], name, async () => {
    const keys = await makeKeys();
    await use((provider, payload) => hookFor(provider, keys).read(SIGNED[provider](keys, payload)));
  });
const brief = ({ type, reason, permanent, url }) =>
  [type, reason, permanent, url].filter((each) => each !== undefined).join(" ");

test("a hard bounce reads the same from each provider", async (read) => {
  for (const [provider, make] of Object.entries(BOUNCES)) {
    const [{ eventId, raw, ...event }] = await read(provider, make("<1>"));
    assert.deepEqual(event, {
      ...{
        type: "bounced",
        provider,
        id: "<1>",
        recipient: "to@example.org",
        tags: [],
        metadata: {},
      },
      ...{
        at: new Date("2026-01-02T03:04:05Z"),
        reason: "address",
        permanent: true,
        status: "5.1.1",
      },
      diagnostic: "550 5.1.1 user unknown",
    });
    assert.match(JSON.stringify(raw), /to@example/);
    // SNS and Resend keep their id on a retry, and this test's signers make a new one.
    if (!/ses|resend/.test(provider)) {
      assert.equal((await read(provider, make("<1>")))[0].eventId, eventId);
    }
  }
});

const UNKNOWN = "550 5.1.1 user unknown";
const sesBounce = (bounceType, bounceSubType, diagnosticCode) => ({
  notificationType: "Bounce",
  bounce: {
    bounceType,
    bounceSubType,
    bouncedRecipients: [{ emailAddress: "a@example.org", diagnosticCode }],
  },
});
const KINDS = {
  ses: [
    [sesBounce("Permanent", "OnAccountSuppressionList", UNKNOWN), "dropped suppressed true"],
    [sesBounce("Permanent", "General", "550 5.7.1 spam"), "bounced policy true"],
    [sesBounce("Transient", "General", UNKNOWN), "bounced other false"],
    [sesBounce("Transient", "MailboxFull", null), "bounced mailbox-full false"],
    [{
      eventType: "DeliveryDelay",
      deliveryDelay: { delayedRecipients: [{ diagnosticCode: UNKNOWN }] },
    }, "delayed other false"],
    [{ detail: { eventType: "Complaint", complaint: { complaintSubType: null } } }, "complained"],
    [{ eventType: "Complaint", complaint: { complaintFeedbackType: "not-spam" } }, "other"],
    [
      { eventType: "Click", click: { link: "https://example.com/" } },
      "clicked https://example.com/",
    ],
    [
      {
        eventType: "Subscription",
        subscription: { newTopicPreferences: { unsubscribeAll: true } },
      },
      "unsubscribed",
    ],
    [{
      eventType: "Subscription",
      subscription: { newTopicPreferences: { unsubscribeAll: false } },
    }, "other"],
    [{ eventType: "Reject", reject: { reason: "Bad content" } }, "dropped policy true"],
  ],
  mailgun: [
    [
      { event: "failed", severity: "temporary", "delivery-status": { message: UNKNOWN } },
      "delayed other false",
    ],
    [{
      event: "failed",
      severity: "permanent",
      reason: "suppress-complaint",
      "delivery-status": { code: 607 },
    }, "dropped suppressed true"],
    [
      { event: "failed", severity: "permanent", reason: "old", "delivery-status": null },
      "bounced expired false",
    ],
    [{ event: "complained" }, "complained"],
    [{ event: "constructor" }, "other"],
  ],
  resend: [
    [{ type: "email.delivery_delayed" }, "delayed other false"],
    [
      { type: "email.suppressed", data: { suppressed: { type: "OnAccountSuppressionList" } } },
      "dropped suppressed true",
    ],
    [{
      type: "email.bounced",
      data: {
        bounce: { type: "Permanent", message: "It was a hard bounce. Mind your reputation." },
      },
    }, "bounced other true"],
    [{ type: "email.received" }, "other"],
    [{ type: "domain.created" }, "other"],
  ],
  postmark: [
    [{ RecordType: "Bounce", Type: "Transient", Details: UNKNOWN }, "delayed other false"],
    [
      { RecordType: "Bounce", Type: "HardBounce", Details: "smtp;550 Rejected" },
      "bounced other true",
    ],
    [{ RecordType: "Bounce", Type: "HardBounce", Details: null }, "bounced address true"],
    [{ RecordType: "Bounce", Type: "AutoResponder" }, "other"],
    [{ RecordType: "SpamComplaint", From: "a@example.com" }, "complained"],
    [{
      RecordType: "SubscriptionChange",
      SuppressSending: true,
      SuppressionReason: "ManualSuppression",
    }, "unsubscribed"],
    [
      { RecordType: "SubscriptionChange", SuppressSending: false, SuppressionReason: null },
      "other",
    ],
  ],
  sendgrid: [
    [{ event: "deferred", response: "452 4.2.2 full" }, "delayed mailbox-full false"],
    [{ event: "bounce", type: "blocked", reason: UNKNOWN }, "bounced other false"],
    [{ event: "dropped", reason: "Unsubscribed Address" }, "dropped suppressed true"],
    [{ event: "dropped", reason: "Recipient List over Package Quota" }, "dropped sender false"],
    [{ event: "group_unsubscribe" }, "unsubscribed"],
  ],
};

test("each kind has its type, and no temporary failure blames the address", async (read) => {
  for (const [provider, rows] of Object.entries(KINDS)) {
    for (const [payload, expected] of rows) {
      assert.deepEqual(
        (await read(provider, payload)).map(brief),
        [expected],
        JSON.stringify(payload),
      );
    }
  }
});

test("there is an event for each recipient, and none is guessed", async (read) => {
  const destination = ["a@example.org", "B <b@example.org>"];
  const sent = await read("ses", { eventType: "Send", mail: { destination } });
  assert.deepEqual([sent.map(({ recipient }) => recipient), sent[0].eventId === sent[1].eventId], [[
    "a@example.org",
    "b@example.org",
  ], false]);
  const unsure = [
    ...await read("ses", { eventType: "Open", mail: { destination } }),
    ...await read("resend", { type: "email.complained", data: { to: destination } }),
  ];
  assert.deepEqual(unsure.map(({ recipient }) => recipient), [undefined, undefined]);
  const batch = await read("sendgrid", [null, 7, {
    event: "open",
    category: "one",
    timestamp: "x",
  }]);
  assert.deepEqual(batch.map(({ type, tags }) => [type, tags]), [["other", []], ["other", []], [
    "opened",
    ["one"],
  ]]);
});

test("a payload with any field missing, null or of another type is still an event", async (read) => {
  const damage = (value, choices) => {
    const choice = choices.pop();
    if (choice) return choice.value;
    if (Array.isArray(value)) return value.map((each) => damage(each, choices));
    if (typeof value !== "object" || !value) return value;
    return Object.fromEntries(
      Object.entries(value).map(([key, each]) => [key, damage(each, choices)]),
    );
  };
  const odd = fc.record({ value: fc.oneof(fc.constant(undefined), fc.jsonValue({ maxDepth: 1 })) });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...Object.keys(BOUNCES)),
      fc.array(fc.oneof(fc.constant(null), fc.constant(null), odd), { minLength: 20 }),
      async (provider, choices) => {
        const events = await read(provider, damage(BOUNCES[provider]("<1>"), [...choices, null]));
        assert.ok(events.length > 0);
        for (const { eventId, at, tags, metadata } of events) {
          assert.ok(
            [eventId, ...tags, ...Object.values(metadata)].every((each) =>
              typeof each === "string"
            ),
          );
          assert.ok(eventId && !Number.isNaN(+at));
        }
      },
    ),
    any.seeded(300),
  );
});

Deno.test("Cloudflare's events are read from a Queue's message", () => {
  const event = (kind, more) => ({
    type: `cf.email.sending.message.${kind}`,
    payload: { eventId: "e", messageId: "m", recipient: "a@example.org", ...more },
  });
  const bounce = (type) => ({ bounce: { type, reason: UNKNOWN } });
  assert.deepEqual(
    [
      event("bounced", bounce("hard")),
      event("deferred", bounce("soft")),
      event("rejected", { rejection: { reason: "suppressed" } }),
      event("new"),
    ]
      .map((each) => brief(readCloudflareEvent(JSON.stringify(each)))),
    ["bounced address true", "delayed other false", "dropped suppressed true", "other"],
  );
  const { eventId, id, recipient } = readCloudflareEvent(event("delivered"));
  assert.deepEqual([eventId, id, recipient], ["e", "m", "a@example.org"]);
  fails(() => readCloudflareEvent("no"), "invalid-content");
});

Deno.test("a bundle that uses one provider holds no other", async () => {
  for (const name of Object.keys(BOUNCES)) {
    const { metafile } = await esbuild.build({
      stdin: {
        contents: `export { ${name}Webhook } from "./src/webhooks/mod.ts"`,
        resolveDir: ROOT,
      },
      ...{ bundle: true, format: "esm", write: false, metafile: true },
    });
    const held = Object.keys(Object.values(metafile.outputs)[0].inputs).filter((path) =>
      path.includes("providers/")
    );
    assert.deepEqual(held.map((path) => path.split("/").pop()), [`${name}.ts`]);
  }
  await esbuild.stop();
});
