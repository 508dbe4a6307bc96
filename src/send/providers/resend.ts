import { randomId } from "../../random_id.ts";
import { unlessEmpty } from "../../values.ts";
import { createSender, type Outgoing, receiptWithId } from "../create_sender.ts";
import { checkSecret } from "../credentials.ts";
import { bearer, post } from "../http/post.ts";
import { type Reply, textAt } from "../http/reply.ts";
import { base64Content } from "../http/request_body.ts";
import { type JsonAttachment, type JsonMail, jsonMail } from "../json/json_mail.ts";
import {
  filesInlineByCid,
  headerObject,
  headerText,
  jsonBody,
  mailboxText,
  requireField,
  requireTo,
} from "../json/payload.ts";
import { namedTags, scheduledTime, withOwnFields } from "../provider_fields.ts";
import { checkLimit, refuse } from "../refusals.ts";
import type { Fault } from "../retry.ts";
import type { Sender } from "../sender.ts";
import { type HttpOptions, resolveSettings } from "../settings.ts";

/** Options of `resend`. */
export interface ResendOptions extends HttpOptions {
  /** An API key. */
  apiKey: string;
}

/** Resend is reported to accept, and then drop, mail with a file whose name and type disagree. */
function typeFor({ type, typeByName, labelledType }: JsonAttachment): string {
  return typeByName && typeByName !== type ? typeByName : labelledType;
}

function payloadOf(mail: JsonMail, { idempotencyKey }: Outgoing): object {
  requireTo(mail);
  requireField(mail.subject, "subject");
  // A job that runs twice composes twice, and Resend knows a repeat only by an equal payload.
  const headers = mail.headers.filter(({ generated }) => !(generated && idempotencyKey));
  return {
    from: mailboxText(mail.from),
    to: mail.to.map(mailboxText),
    cc: unlessEmpty(mail.cc.map(mailboxText)),
    bcc: unlessEmpty(mail.bcc.map(mailboxText)),
    reply_to: unlessEmpty(mail.replyTo.map(mailboxText)),
    subject: mail.subject,
    text: mail.text,
    html: mail.html,
    headers: headerObject(headers, headerText),
    attachments: unlessEmpty(
      filesInlineByCid(mail).map((file) => ({
        filename: file.filename,
        content: base64Content(file.content),
        content_type: typeFor(file),
        content_id: file.cid,
      })),
    ),
  };
}

function readFault({ json, headers, status }: Reply): Partial<Fault> {
  const code = textAt(json, "name");
  const fault = { code, message: textAt(json, "message") };
  // An earlier request with this key is still at work, and may yet succeed.
  if (code === "concurrent_idempotent_requests") return { ...fault, uncertain: true };
  // An earlier request with this key had another payload, and its mail has probably gone.
  if (code === "invalid_idempotent_request") return { ...fault, uncertain: true, clears: "never" };
  // ratelimit-reset is about the limit per second, and says nothing of a quota.
  if (code?.endsWith("quota_exceeded")) return { ...fault, clears: "later" };
  const reset = status === 429 ? Number(headers.get("ratelimit-reset")) : 0;
  return { ...fault, retryAfter: reset * 1000 || undefined };
}

const RESERVED = [
  ...["from", "to", "cc", "bcc", "reply_to", "subject", "text", "html", "headers", "attachments"],
  "template",
];

function optionsOf(outgoing: Outgoing): object {
  const { opens, clicks } = outgoing.track;
  if (opens !== undefined || clicks !== undefined) {
    refuse("track", "Resend turns tracking on and off only for a whole domain; leave it out");
  }
  const options = {
    tags: unlessEmpty(namedTags(outgoing).map(([name, value]) => ({ name, value }))),
    scheduled_at: scheduledTime(outgoing, 30 * 24)?.toISOString(),
  };
  return withOwnFields(options, outgoing, RESERVED);
}

/** A sender for Resend. Every send has an idempotency key, so it also retries after a lost reply. */
export function resend(options: ResendOptions): Sender {
  const settings = resolveSettings({
    name: "resend",
    options: ["apiKey"],
    baseUrl: "https://api.resend.com",
    maxSize: 40_000_000,
    maxRecipients: 50,
    features: ["idempotencyKey", "tags", "metadata", "sendAt", "track", "providerOptions"],
    asciiAddressesOnly: true,
  }, options);
  const apiKey = checkSecret(options.apiKey, "apiKey");

  return createSender(settings, async (outgoing) => {
    const extra = optionsOf(outgoing);
    const mail = await jsonMail(outgoing, settings);
    checkLimit("maxRecipients", mail.to.length, settings.maxRecipients, "to");
    const { headers, secrets } = bearer(apiKey);
    headers["idempotency-key"] = outgoing.idempotencyKey || randomId();
    return post(settings, {
      path: "/emails",
      contentType: "application/json",
      body: await jsonBody({ ...payloadOf(mail, outgoing), ...extra }, settings),
      signal: outgoing.signal,
      idempotency: outgoing.idempotencyKey ? "callers" : "ours",
      authorize: () => ({ headers, secrets }),
      receipt: ({ json }) => receiptWithId(textAt(json, "id"), outgoing),
      fault: readFault,
    });
  });
}
