// A helpdesk's Email Worker. It records bounces, keeps what people write, and answers in their thread.
// It needs a KV namespace that is bound as BOUNCES, and keeps tickets in one bound as TICKETS.
// @ts-ignore Only the Workers runtime has this module.
import { EmailMessage } from "cloudflare:email";
import { decompose, type Message, parseStream, reply } from "../mod.ts";
import { embedImages } from "../src/html/mod.ts";
import { automaticKind, quote, readReport, type Report, splitReply } from "../src/inbound/mod.ts";

/** What this Worker uses of Cloudflare's `ForwardableEmailMessage`. */
interface Inbound {
  readonly from: string;
  readonly to: string;
  readonly raw: ReadableStream<Uint8Array>;
  reply(message: unknown): Promise<unknown>;
}

interface Store {
  put(key: string, value: string | Uint8Array): Promise<void>;
}

interface Env {
  readonly BOUNCES: Store;
  readonly TICKETS?: Store;
}

/** Cloudflare takes mail of up to 25 MiB, and a Worker has little time for hostile mail. */
const LIMITS = { maxSize: 26 * 1024 * 1024, maxHeaderSize: 64 * 1024, maxParts: 300 };
const MOST_REFERENCES = 100;
const MOST_RECORDED = 50;
const MOST_QUOTED_LINES = 50;

/** Anyone can forge a report. Match its id to mail that you sent before you suppress an address. */
async function recordFailures({ recipients, originalMessageId }: Report, env: Env): Promise<void> {
  const failures = recipients.filter(({ permanent }) => permanent).slice(0, MOST_RECORDED);
  for (const { address, reason, status, diagnostic } of failures) {
    await env.BOUNCES.put(
      address.toLowerCase(),
      JSON.stringify({ reason, status, diagnostic, originalMessageId }),
    );
  }
}

/** Keeps the new words, and the files apart from those that the HTML shows, such as a logo. */
async function keepTicket(original: Message, tickets: Store): Promise<void> {
  const { from, subject, messageId, references, html = "", attachments } = decompose(original);
  const files = attachments.filter((file) => !file.cid || embedImages(html, [file]) === html);
  // The key is ours: a sender who chose it could overwrite another's ticket.
  const key = crypto.randomUUID();
  for (const [index, { content }] of files.entries()) await tickets.put(`${key}/${index}`, content);
  await tickets.put(
    key,
    JSON.stringify({
      from,
      subject,
      thread: references?.[0] ?? messageId,
      text: splitReply(original).text,
      files: files.map(({ filename, contentType }) => ({ filename, contentType })),
    }),
  );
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
  if (env.TICKETS) await keepTicket(original, env.TICKETS);
  if (automaticKind(original) || !mayBeAnswered(inbound, original)) return;
  // An error here would bounce mail that we have taken.
  await acknowledge(inbound, original).catch((error) => console.warn("No answer was sent:", error));
}

/** The Worker's handlers. */
export default { email };
