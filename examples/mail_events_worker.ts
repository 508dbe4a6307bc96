// A Cloudflare Worker that hears from the providers, and keeps the list of whom not to write to.
// Point each provider's webhook at /ses, /mailgun, /resend, /postmark or /sendgrid, and set the
// secrets of those that you use. Cloudflare's own events come through a Queue.
//
// wrangler.toml:
//   [[kv_namespaces]]
//   binding = "MAIL_LOG"
import { type Message, MimeError, reply } from "../mod.ts";
import { automaticKind } from "../src/inbound/mod.ts";
import { resend, type Sender } from "../src/send/mod.ts";
import { inbox } from "../src/testing/mod.ts";
import * as webhooks from "../src/webhooks/mod.ts";

interface Env {
  MAIL_LOG: {
    get(key: string): Promise<string | null>;
    put(key: string, value: string, options?: { expirationTtl: number }): Promise<void>;
  };
  SES_TOPIC_ARN: string;
  MAILGUN_SIGNING_KEY: string;
  RESEND_WEBHOOK_SECRET: string;
  RESEND_API_KEY: string;
  POSTMARK_HOOK_PASS: string;
  SENDGRID_PUBLIC_KEY: string;
}

const HOOKS = new Map<string, (env: Env) => webhooks.Webhook>([
  ["/ses", (env) => webhooks.sesWebhook({ topicArn: env.SES_TOPIC_ARN })],
  ["/mailgun", (env) => webhooks.mailgunWebhook({ signingKey: env.MAILGUN_SIGNING_KEY })],
  [
    "/resend",
    (env) =>
      webhooks.resendWebhook({ secret: env.RESEND_WEBHOOK_SECRET, apiKey: env.RESEND_API_KEY }),
  ],
  [
    "/postmark",
    (env) => webhooks.postmarkWebhook({ user: "postmark", pass: env.POSTMARK_HOOK_PASS }),
  ],
  ["/sendgrid", (env) => webhooks.sendgridWebhook({ publicKey: env.SENDGRID_PUBLIC_KEY })],
]);
/** Each is made once, so that SES's keeps its certificate. */
const made = new Map<string, webhooks.Webhook>();
/** Any other fault is a 500, after which the provider tries again. */
const STATUSES: Record<string, number> = {
  "invalid-signature": 401,
  "invalid-content": 400,
  "too-large": 413,
};
/** Longer than any provider goes on trying. */
const A_WEEK = 7 * 24 * 3600;

function senderFor({ RESEND_API_KEY }: Env): Sender {
  return RESEND_API_KEY ? resend({ apiKey: RESEND_API_KEY }) : inbox();
}

async function answer(message: Message, from: string, env: Env): Promise<void> {
  if (automaticKind(message)) return; // Answering a robot can start a loop.
  const headers = { "Auto-Submitted": "auto-replied" };
  const thanks = reply(message, { from, text: "Thank you. We will answer soon.\n", headers });
  for (const to of thanks.envelope().to) {
    if (await env.MAIL_LOG.get(`stop:${to.toLowerCase()}`)) return;
  }
  await senderFor(env).send(thanks);
}

async function handle(event: webhooks.WebhookEvent, env: Env): Promise<void> {
  const key = `event:${event.provider}:${event.eventId}`.slice(0, 500);
  if (event.type === "received") {
    // Any event can come twice. Noting it first means no answer rather than two. KV is not atomic,
    // so use D1 or a Durable Object where two copies at the same moment would matter.
    if (await env.MAIL_LOG.get(key)) return;
    await env.MAIL_LOG.put(key, "{}", { expirationTtl: A_WEEK });
    return await answer(event.message, event.envelope.to[0], env);
  }
  const { type, id, recipient, reason, tags, metadata } = event;
  const mustStop = type === "complained" || type === "unsubscribed" || reason === "address" ||
    reason === "suppressed";
  if (mustStop && recipient) {
    await env.MAIL_LOG.put(`stop:${recipient.toLowerCase()}`, reason ?? type);
  }
  const entry = JSON.stringify({ type, id, recipient, reason, tags, metadata });
  await env.MAIL_LOG.put(key, entry, { expirationTtl: A_WEEK });
}

export default {
  async fetch(request: Request, env: Env): Promise<Response> {
    const { pathname } = new URL(request.url);
    const makeHook = HOOKS.get(pathname);
    if (!makeHook || request.method !== "POST") return new Response("Not found", { status: 404 });
    if (!made.has(pathname)) made.set(pathname, makeHook(env));
    let events;
    try {
      events = await made.get(pathname)!.read(request);
    } catch (error) {
      if (!(error instanceof MimeError && error.code in STATUSES)) throw error;
      return new Response(error.code, { status: STATUSES[error.code] });
    }
    for (const event of events) await handle(event, env);
    return new Response("OK");
  },

  async queue({ messages }: { messages: readonly { body: unknown }[] }, env: Env): Promise<void> {
    for (const { body } of messages) await handle(webhooks.readCloudflareEvent(body), env);
  },
};
