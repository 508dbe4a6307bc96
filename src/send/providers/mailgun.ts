import { checkSecret } from "../credentials.ts";
import { post } from "../http/post.ts";
import { delayUntil, rateLimitResetOf, type Reply, textAt } from "../http/reply.ts";
import { rawMail } from "../raw_mail.ts";
import type { Fault } from "../retry.ts";
import { createSender, receiptWithId, type Sender } from "../sender.ts";
import { type HttpOptions, isEu, pathSegment, resolveSettings } from "../settings.ts";

/** Options of `mailgun`. */
export interface MailgunOptions extends HttpOptions {
  /** An API key or a domain's sending key. */
  apiKey: string;
  /** The sending domain. */
  domain: string;
  /** Where that domain is hosted. The default is `us`. */
  region?: "us" | "eu";
}

/** A limit on bytes or recipients names the time at which it ends. */
const RETRY_TIME = /try again after (\w{3}, \d\d? \w{3} \d{4} [\d:]+ (?:UTC|GMT))/i;

function readFault({ json, text, headers, status }: Reply): Partial<Fault> {
  const message = textAt(json, "message");
  const named = delayUntil(Date.parse(RETRY_TIME.exec(text)?.[1] ?? ""));
  if (named !== undefined) return { message, retryAfter: named, clears: "soon" };
  return { message, retryAfter: status === 429 ? rateLimitResetOf(headers) : undefined };
}

/** A sender for Mailgun. */
export function mailgun(options: MailgunOptions): Sender {
  const settings = resolveSettings({
    name: "mailgun",
    options: ["apiKey", "domain", "region"],
    baseUrl: isEu(options) ? "https://api.eu.mailgun.net" : "https://api.mailgun.net",
    maxSize: 25_000_000,
    maxRecipients: 1000,
    envelope: ["to"],
  }, options);
  const apiKey = checkSecret(options.apiKey, "apiKey");
  const basic = btoa(`api:${apiKey}`);
  const path = `/v3/${pathSegment(options.domain, "domain")}/messages.mime`;

  return createSender(settings, async (outgoing) => {
    const body = new FormData();
    body.set("to", outgoing.envelope.to.join(","));
    // Mailgun refuses a message that is not a file part.
    body.set("message", new Blob([await rawMail(outgoing, settings)]), "message.eml");
    return post(settings, {
      path,
      body,
      signal: outgoing.signal,
      authorize: () => ({ headers: { authorization: `Basic ${basic}` }, secrets: [basic, apiKey] }),
      receipt: ({ json }) => receiptWithId(textAt(json, "id"), outgoing),
      fault: readFault,
    });
  });
}
