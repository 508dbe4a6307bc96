// Tags, metadata, scheduling, tracking and providers' own fields, beside what each official SDK sends.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { range } from "../support/checks.ts";
import { plain, withServer } from "../support/mock_server.ts";
import { attempt, AWS_KEY, mail, PROVIDERS, SECRET, senderFor } from "../support/providers.ts";
import { deliver } from "../support/strict_providers.ts";

const HOUR = 3.6e6;
const sendAt = new Date(Math.floor(Date.now() / 1000) * 1000 + HOUR);
const track = { opens: true, clicks: false };
const LABELS = { tags: ["receipt"], metadata: { order: 17, none: undefined } };
const [from, to, subject, text] = ["a@example.com", "b@example.org", "s", "t"];

/** For each provider: our options, the request's fields that they become, and the same asked of its SDK. */
const CASES = {
  ses: {
    call: { ...LABELS, track, providerOptions: { ses: { TenantName: "shop" }, resend: { x: 1 } } },
    fields: ["EmailTags", "ConfigurationOverrides", "TenantName"],
    async sdk(endpoint) {
      const { SESv2Client, SendEmailCommand } = await import("@aws-sdk/client-sesv2");
      const client = new SESv2Client({
        region: "eu-west-1",
        credentials: AWS_KEY,
        endpoint,
        defaultsMode: "standard",
      });
      await client.send(
        new SendEmailCommand({
          Content: { Raw: { Data: Buffer.from("x") } },
          EmailTags: [{ Name: "receipt", Value: "true" }, { Name: "order", Value: "17" }],
          ConfigurationOverrides: {
            Tracking: { OpenTrackingEnabled: "ENABLED", ClickTrackingEnabled: "DISABLED" },
          },
          TenantName: "shop",
        }),
      );
      client.destroy();
    },
  },
  mailgun: {
    call: { ...LABELS, track, sendAt, providerOptions: { mailgun: { "o:require-tls": true } } },
    fields: [
      "o:tag",
      "v:order",
      "o:deliverytime",
      "o:tracking-opens",
      "o:tracking-clicks",
      "o:require-tls",
    ],
    async sdk(url) {
      const { default: Mailgun } = await import("mailgun.js");
      await new Mailgun(FormData).client({ username: "api", key: SECRET, url, useFetch: true })
        .messages.create("d", {
          ...{ to, text, "o:tag": ["receipt"], "v:order": "17", "o:require-tls": true },
          ...{ "o:tracking-opens": true, "o:tracking-clicks": false },
          "o:deliverytime": sendAt.toUTCString().replace("GMT", "+0000"),
        });
    },
  },
  resend: {
    call: { ...LABELS, sendAt, providerOptions: { resend: { topic_id: "t1" } } },
    fields: ["tags", "scheduled_at", "topic_id"],
    async sdk(baseUrl) {
      const { Resend } = await import("resend");
      await new Resend(SECRET, { baseUrl }).emails.send({
        ...{ from, to, subject, text, scheduledAt: sendAt.toISOString(), topicId: "t1" },
        tags: [{ name: "receipt", value: "true" }, { name: "order", value: "17" }],
      });
    },
  },
  postmark: {
    call: { ...LABELS, track, providerOptions: { postmark: { MessageStream: "news" } } },
    fields: ["Tag", "Metadata", "TrackOpens", "TrackLinks", "MessageStream"],
    async sdk(origin) {
      const { Models, ServerClient } = await import("postmark");
      await new ServerClient(SECRET, { useHttps: false, requestHost: new URL(origin).host })
        .sendEmail({
          ...{
            From: from,
            To: to,
            Tag: "receipt",
            Metadata: { order: "17" },
            MessageStream: "news",
          },
          ...{ TrackOpens: true, TrackLinks: Models.LinkTrackingOptions.None },
        });
    },
  },
  sendgrid: {
    call: {
      ...LABELS,
      track,
      sendAt,
      providerOptions: { sendgrid: { tracking_settings: { ganalytics: { enable: true } } } },
    },
    fields: ["categories", "custom_args", "send_at", "tracking_settings"],
    async sdk(origin) {
      const { default: service } = await import("@sendgrid/mail");
      service.setApiKey(SECRET);
      service.client.setDefaultRequest("baseUrl", origin);
      await service.send({
        ...{
          from,
          to,
          subject,
          text,
          categories: ["receipt"],
          customArgs: { order: "17" },
          sendAt: sendAt / 1000,
        },
        trackingSettings: {
          openTracking: { enable: true },
          clickTracking: { enable: false, enableText: false },
          ganalytics: { enable: true },
        },
      });
    },
  },
};

for (const [name, { call, fields, sdk }] of Object.entries(CASES)) {
  Deno.test(`${name}: the options go as its SDK sends them`, async () => {
    await withServer([PROVIDERS[name].ok], async (origin, requests) => {
      assert.equal((await senderFor(name, origin).send(mail(), call)).provider, name);
      await sdk(origin);
      const [ours, theirs] = await Promise.all(
        requests.map(async ({ body, headers }) =>
          name === "mailgun"
            ? Object.fromEntries(await new Response(body, { headers }).formData())
            : JSON.parse(body)
        ),
      );
      for (const field of fields) {
        assert.deepEqual(ours[field], theirs[field] ?? assert.fail(field));
      }
      assert.equal(ours.x, undefined);
    });
  });
}

Deno.test("what a provider cannot honour is refused before any request, by name", async () => {
  const own = (name, entry) => [name, { providerOptions: { [name]: entry } }];
  const ahead = (hours) => ({ sendAt: new Date(Date.now() + hours * HOUR) });
  const never = ["gmail", "graph", "cloudflare"];
  for (
    const [name, call] of [
      ...never.flatMap((name) =>
        [{ tags: ["a"] }, { metadata: { a: "b" } }, { sendAt }, { track }].map((
          call,
        ) => [name, call])
      ),
      ...[["ses", { sendAt }], ["postmark", { sendAt }], ["resend", { track: { opens: false } }]],
      ...[["ses", { tags: ["a b"] }], ["resend", { metadata: { a: "é" } }], ["postmark", {
        tags: ["a", "b"],
      }]],
      ...[["mailgun", { tags: ["é"] }], ["sendgrid", { tags: range(11).map(String) }]],
      ...[["mailgun", ahead(7 * 24 + 1)], ["sendgrid", ahead(73)], ["resend", ahead(31 * 24)]],
      ...["mailgun", "sendgrid"].map((name) => [name, { metadata: { a: "x".repeat(16_001) } }]),
      ...[["postmark", { metadata: { a: "1", A: "2" } }], ["mailgun", { metadata: { a: "1\n2" } }]],
      ...[
        own("ses", { Destination: {} }),
        own("resend", { replyTo: to }),
        own("postmark", { bcc: to }),
      ],
      ...[
        own("sendgrid", { personalizations: [] }),
        own("mailgun", { "h:to": to }),
        own("gmail", { raw: "x" }),
      ],
      ...[own("cloudflare", { recipients: [to] }), own("graph", { a: 1 })],
    ]
  ) {
    const { error, requests } = await attempt(name, { call });
    assert.deepEqual([error?.code, error?.field, requests], [
      "unsupported",
      Object.keys(call)[0],
      [],
    ], name);
  }
  const harmless = {
    track: { opens: false, clicks: false },
    tags: [],
    providerOptions: { ses: { a: 1 } },
  };
  for (const name of never) await deliver(name, mail(), harmless);
  await assert.rejects(deliver("ses", mail(), { tags: "a" }), /^TypeError: tags/);
});

Deno.test("a time that has passed means now, and SendGrid's sandbox counts where it is asked for", async () => {
  assert.equal((await deliver("resend", mail(), { sendAt: new Date(0) })).scheduled_at, undefined);
  const call = {
    providerOptions: { sendgrid: { mail_settings: { sandbox_mode: { enable: true } } } },
  };
  assert.ok((await attempt("sendgrid", { answers: [plain(200)], call })).receipt);
});

Deno.test("a Gmail reply goes with its thread's id, as the SDK uploads it", async () => {
  const { threadId } = (await deliver("gmail", mail())).receipt;
  const ours = await deliver("gmail", mail(), { providerOptions: { gmail: { threadId } } });
  assert.deepEqual([ours.threadId, ours.subject], ["t", "Größe"]);
  await withServer([PROVIDERS.gmail.ok], async (rootUrl, requests) => {
    const { gmail } = await import("@googleapis/gmail");
    const media = { mimeType: "message/rfc822", body: mail().toString() };
    await gmail({ version: "v1" }).users.messages.send({
      userId: "me",
      requestBody: { threadId },
      media,
    }, { rootUrl });
    const shape = ({ url, headers, body }) => [
      url,
      headers["content-type"].split(";")[0],
      String(body).toLowerCase().split("\r\n").slice(1, 7).filter((line) => !line.startsWith("--")),
    ];
    assert.deepEqual(shape(ours.request), shape(requests[0]));
  });
});

Deno.test("SES asks a function for its key, and again only when that nears its end", async () => {
  for (const [hours, expected] of [[undefined, 2], [1, 1], [0.01, 2]]) {
    let count = 0;
    const expiration = hours && new Date(Date.now() + hours * HOUR);
    const credentials = () =>
      Promise.resolve({ accessKeyId: `KEY${++count}`, secretAccessKey: SECRET, expiration });
    const options = { credentials, accessKeyId: undefined, secretAccessKey: undefined };
    const { requests } = await attempt("ses", { answers: [plain(429), PROVIDERS.ses.ok], options });
    assert.match(requests[1].headers.authorization, new RegExp(`Credential=KEY${expected}/`));
  }
});
