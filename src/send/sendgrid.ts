import { isAscii } from "../bytes.ts";
import { quote } from "../errors.ts";
import { type Mailbox, startUnseen } from "../headers/address_list.ts";
import type { Field } from "../headers/field.ts";
import { policies } from "../policy.ts";
import { checkSecret } from "./credentials.ts";
import { listAt, type Reply, textAt } from "./http_reply.ts";
import { USE_RAW } from "./json_checks.ts";
import { type JsonAttachment, type JsonMail, jsonMail } from "./json_mail.ts";
import { headerObject, jsonBody, requireField, unlessEmpty } from "./json_payload.ts";
import { bearer, post } from "./post.ts";
import type { Fault } from "./retry.ts";
import { checkLimit, createSender, receiptOf, refuse, type Sender } from "./sender.ts";
import { type HttpOptions, isEu, resolveSettings } from "./settings.ts";

/** Options of `sendgrid`. */
export interface SendgridOptions extends HttpOptions {
  /** An API key. */
  apiKey: string;
  /** `eu` for an EU subuser's key. The default is `us`. */
  region?: "us" | "eu";
}

function addressOf({ name, address }: Mailbox): object {
  return { email: address, name: name || undefined };
}

function checkPunctuation(text: string | undefined, field: string): void {
  if (text && /[,;]/.test(text)) {
    refuse(
      field,
      `SendGrid takes no comma or semicolon in ${quote(text)}; change it, or ${USE_RAW}`,
    );
  }
}

/** SendGrid refuses an address that stands twice, so the first place keeps it. */
function personalizationOf(mail: JsonMail): object {
  const unseen = startUnseen();
  return Object.fromEntries((["to", "cc", "bcc"] as const).map((field) => {
    const list = unseen(mail[field]);
    for (const { name } of list) checkPunctuation(name, field);
    return [field, unlessEmpty(list.map(addressOf))];
  }));
}

function attachmentOf({ filename, contentType, base64, cid, inline }: JsonAttachment): object {
  const field = `attachment ${quote(filename)}`;
  if (!base64) refuse(field, `SendGrid takes no empty file; leave it out, or ${USE_RAW}`);
  for (const text of [filename, contentType, cid]) checkPunctuation(text, field);
  const disposition = inline ? "inline" : "attachment";
  return { content: base64, filename, type: contentType, disposition, content_id: cid };
}

/** SendGrid copies header values as they stand, so they go encoded. */
function encodedValue(field: Field): string {
  if (/^x-sg-e?id$/.test(field.key)) refuse(field.name, "SendGrid reserves it; delete it");
  const line = field.write(policies.smtp).replaceAll("\r\n", "");
  return line.slice(line.indexOf(":") + 1).trim();
}

function payloadOf(mail: JsonMail): object {
  const { from, replyTo } = mail;
  requireField(mail.subject, "subject");
  requireField(mail.text || mail.html, "text or html");
  if (!isAscii(from.name + from.address)) {
    refuse("from", `SendGrid takes only ASCII here; change it, or ${USE_RAW}`);
  }
  return {
    personalizations: [personalizationOf(mail)],
    from: addressOf(from),
    reply_to: replyTo.length === 1 ? addressOf(replyTo[0]) : undefined,
    reply_to_list: replyTo.length > 1 ? replyTo.map(addressOf) : undefined,
    subject: mail.subject,
    content: [{ type: "text/plain", value: mail.text }, { type: "text/html", value: mail.html }]
      .filter(({ value }) => value),
    headers: headerObject(mail.headers, encodedValue),
    attachments: unlessEmpty(mail.attachments.map(attachmentOf)),
  };
}

function readFault({ json, headers, status }: Reply): Partial<Fault> {
  const reset = status === 429 && Number(headers.get("x-ratelimit-reset")); // Unix seconds.
  const problems = listAt(json, "errors").map((error) =>
    [textAt(error, "field"), textAt(error, "message")].filter(Boolean).join(": ")
  );
  return {
    message: problems.join("; ") || undefined,
    retryAfter: reset ? Math.max(0, reset * 1000 - Date.now()) : undefined,
  };
}

/** A sender for SendGrid v3. */
export function sendgrid(options: SendgridOptions): Sender {
  const settings = resolveSettings({
    name: "sendgrid",
    options: ["apiKey", "region"],
    baseUrl: isEu(options) ? "https://api.eu.sendgrid.com" : "https://api.sendgrid.com",
    maxSize: 30_000_000,
    maxRecipients: 1000,
  }, options);
  const apiKey = checkSecret(options.apiKey, "apiKey");

  return createSender(settings, async (outgoing) => {
    checkLimit("maxRecipients", outgoing.envelope.to.length, settings.maxRecipients);
    return post(settings, {
      path: "/v3/mail/send",
      contentType: "application/json",
      body: jsonBody(payloadOf(await jsonMail(outgoing, settings)), settings),
      signal: outgoing.signal,
      authorize: () => bearer(apiKey),
      // Its 200 means that a sandbox checked the mail, and did not send it.
      receipt: ({ status, headers }) =>
        status === 202 ? receiptOf(headers.get("x-message-id") ?? undefined, outgoing) : undefined,
      fault: readFault,
    });
  });
}
