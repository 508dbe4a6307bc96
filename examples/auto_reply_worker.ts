// An Email Worker that acknowledges each message, in the sender's thread.
// @ts-ignore Only the Workers runtime has this module.
import { EmailMessage } from "cloudflare:email";
import { decompose, type Message, parseStream, reply } from "../mod.ts";

/** What this Worker uses of Cloudflare's `ForwardableEmailMessage`. */
interface Inbound {
  readonly from: string;
  readonly to: string;
  readonly raw: ReadableStream<Uint8Array>;
  reply(message: unknown): Promise<unknown>;
}

/** Answering a robot or a list starts a mail loop (RFC 3834 section 2). */
function isAutomatic({ headers }: Message): boolean {
  return !/^no\b/i.test(headers.get("auto-submitted") ?? "no") || headers.has("list-id");
}

async function email(inbound: Inbound): Promise<void> {
  const original = await parseStream(inbound.raw);
  if (!inbound.from || isAutomatic(original)) return;
  const { attachments } = decompose(original);
  const answer = reply(original, {
    from: inbound.to,
    to: inbound.from, // Cloudflare lets a reply go to the envelope's sender alone.
    text: `Thank you. We have your message, with ${attachments.length} attachment(s).`,
    headers: { "Auto-Submitted": "auto-replied" },
  });
  await inbound.reply(new EmailMessage(inbound.to, inbound.from, answer.toString()));
}

/** The Worker's handlers. */
export default { email };
