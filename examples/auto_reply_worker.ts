// A helpdesk's Email Worker. It records bounces, and acknowledges mail from people in their thread.
// It needs a KV namespace that is bound as BOUNCES.
// @ts-ignore Only the Workers runtime has this module.
import { EmailMessage } from "cloudflare:email";
import { decompose, type Message, parseStream, reply } from "../mod.ts";
import { automaticKind, quote, readReport, type Report } from "../src/inbound/mod.ts";

/** What this Worker uses of Cloudflare's `ForwardableEmailMessage`. */
interface Inbound {
  readonly from: string;
  readonly to: string;
  readonly raw: ReadableStream<Uint8Array>;
  reply(message: unknown): Promise<unknown>;
}

interface Env {
  readonly BOUNCES: { put(key: string, value: string): Promise<void> };
}

/** Cloudflare takes mail of up to 25 MiB, and a Worker has little time for a hostile header. */
const LIMITS = { maxSize: 26 * 1024 * 1024, maxHeaderSize: 64 * 1024 };
const MOST_REFERENCES = 100;
const MOST_RECORDED = 50;
const MOST_QUOTED_LINES = 50;

/** Anyone can forge a report. Match its id to mail that you sent before you suppress an address. */
async function recordFailures({ recipients, originalMessageId }: Report, env: Env): Promise<void> {
  const failures = recipients.filter(({ permanent }) => permanent).slice(0, MOST_RECORDED);
  for (const { address, status, diagnostic } of failures) {
    await env.BOUNCES.put(
      address.toLowerCase(),
      JSON.stringify({ status, diagnostic, originalMessageId }),
    );
  }
}

/** Cloudflare's own rules for `reply`, apart from DMARC, which only trying can tell. */
function mayBeAnswered(inbound: Inbound, original: Message): boolean {
  const { headers } = original;
  const { messageId, references = [] } = decompose(original);
  const isThreadWhole = headers.has("in-reply-to") === headers.has("references");
  const isFromSomeoneElse = inbound.from !== "" &&
    inbound.from.toLowerCase() !== inbound.to.toLowerCase();
  return isFromSomeoneElse && !!messageId && isThreadWhole && references.length < MOST_REFERENCES;
}

async function acknowledge(inbound: Inbound, original: Message): Promise<void> {
  const quoted = quote(original).split("\n", MOST_QUOTED_LINES).join("\n");
  const answer = reply(original, {
    from: inbound.to,
    to: inbound.from, // Cloudflare lets a reply go to the envelope's sender alone.
    text: `Thank you. We have your message, and will answer soon.\n\n${quoted}`,
    // These keep other robots from answering ours (RFC 3834, and Exchange's own header).
    headers: { "Auto-Submitted": "auto-replied", "X-Auto-Response-Suppress": "All" },
  });
  await inbound.reply(new EmailMessage(inbound.to, inbound.from, answer.toString()));
}

async function email(inbound: Inbound, env: Env): Promise<void> {
  const original = await parseStream(inbound.raw, LIMITS);
  const report = readReport(original);
  if (report) return recordFailures(report, env);
  // Open your ticket here, whether or not the mail gets an answer.
  if (automaticKind(original) || !mayBeAnswered(inbound, original)) return;
  // An error here would bounce mail that we have taken.
  await acknowledge(inbound, original).catch((error) => console.warn("No answer was sent:", error));
}

/** The Worker's handlers. */
export default { email };
