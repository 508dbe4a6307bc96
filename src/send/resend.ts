import { checkSecret } from "./credentials.ts";
import { type Reply, textAt } from "./http_reply.ts";
import { type JsonMail, jsonMail } from "./json_mail.ts";
import {
  checkInlineByCid,
  headerObject,
  headerText,
  jsonBody,
  mailboxText,
  requireField,
  unlessEmpty,
} from "./json_payload.ts";
import { bearer, post } from "./post.ts";
import type { Fault } from "./retry.ts";
import { checkLimit, createSender, receiptWithId, type Sender } from "./sender.ts";
import { type HttpOptions, resolveSettings } from "./settings.ts";

/** Options of `resend`. */
export interface ResendOptions extends HttpOptions {
  /** An API key. */
  apiKey: string;
}

function payloadOf(mail: JsonMail): object {
  requireField(mail.subject, "subject");
  mail.attachments.forEach(checkInlineByCid);
  return {
    from: mailboxText(mail.from),
    to: mail.to.map(mailboxText),
    cc: unlessEmpty(mail.cc.map(mailboxText)),
    bcc: unlessEmpty(mail.bcc.map(mailboxText)),
    reply_to: unlessEmpty(mail.replyTo.map(mailboxText)),
    subject: mail.subject,
    text: mail.text,
    html: mail.html,
    headers: headerObject(mail.headers, headerText),
    attachments: unlessEmpty(mail.attachments.map((file) => ({
      filename: file.filename,
      content: file.base64,
      content_type: file.labelledType,
      content_id: file.cid,
    }))),
  };
}

function readFault({ json, headers, status }: Reply): Partial<Fault> {
  const code = textAt(json, "name");
  return {
    code,
    message: textAt(json, "message"),
    // The first request with this key is still at work, and may yet succeed.
    uncertain: code === "concurrent_idempotent_requests" || undefined,
    clears: code?.endsWith("quota_exceeded") ? "later" : undefined,
    retryAfter: status === 429 && Number(headers.get("ratelimit-reset")) * 1000 || undefined,
  };
}

/** A sender for Resend. Every send has an idempotency key, so it also retries after a lost reply. */
export function resend(options: ResendOptions): Sender {
  const settings = resolveSettings({
    name: "resend",
    options: ["apiKey"],
    baseUrl: "https://api.resend.com",
    maxSize: 40_000_000,
    maxRecipients: 50,
    takesIdempotencyKey: true,
  }, options);
  const apiKey = checkSecret(options.apiKey, "apiKey");

  return createSender(settings, async (outgoing) => {
    const mail = await jsonMail(outgoing, settings);
    checkLimit("maxRecipients", mail.to.length, settings.maxRecipients, "to");
    const { headers, secrets } = bearer(apiKey);
    headers["idempotency-key"] = outgoing.idempotencyKey || crypto.randomUUID();
    return post(settings, {
      path: "/emails",
      contentType: "application/json",
      body: jsonBody(payloadOf(mail), settings),
      signal: outgoing.signal,
      idempotency: outgoing.idempotencyKey ? "callers" : "ours",
      authorize: () => ({ headers, secrets }),
      receipt: ({ json }) => receiptWithId(textAt(json, "id"), outgoing),
      fault: readFault,
    });
  });
}
