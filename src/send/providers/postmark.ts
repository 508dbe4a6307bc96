import { utf8 } from "../../bytes.ts";
import { checkAmount, quoted } from "../../errors.ts";
import type { Mailbox } from "../../headers/address_list.ts";
import type { Field } from "../../headers/field.ts";
import { addIfNew, unlessEmpty } from "../../values.ts";
import { createSender, type Outgoing, receiptOf } from "../create_sender.ts";
import { checkSecret } from "../credentials.ts";
import { post } from "../http/post.ts";
import { type Reply, textAt } from "../http/reply.ts";
import { base64Content } from "../http/request_body.ts";
import { USE_RAW } from "../json/checks.ts";
import { type JsonMail, jsonMail } from "../json/json_mail.ts";
import {
  filesInlineByCid,
  headerText,
  jsonBody,
  mailboxText,
  requireField,
} from "../json/payload.ts";
import { checkTags, objectUnlessEmpty, withOwnFields } from "../provider_fields.ts";
import { checkLimit, refuse } from "../refusals.ts";
import type { Fault } from "../retry.ts";
import type { Receipt, Sender } from "../sender.ts";
import { type HttpOptions, resolveSettings } from "../settings.ts";

/** Options of `postmark`. */
export interface PostmarkOptions extends HttpOptions {
  /** A server's API token. */
  serverToken: string;
  /** The stream to send through. By default, the server's transactional one. */
  messageStream?: string;
  /** Overrides the limit on the text and on the HTML, in bytes each. */
  maxBodySize?: number;
}

function addressLine(list: Mailbox[]): string | undefined {
  return list.map(mailboxText).join(", ") || undefined;
}

/** Postmark's own client keeps these out of `Headers`, since they name fields of the request. */
const RESERVED_HEADERS = [
  ...["sender", "tag", "attachment", "message-stream", "track-opens", "track-links"],
  "x-pm-rcpt",
];

/** Whether a header can be left out: a Date, which Postmark sets and refuses, or a needless Sender. */
function isImplied(field: Field, { from }: JsonMail): boolean {
  if (field.key === "sender") return field.addresses?.()[0]?.address === from.address;
  return field.key === "date";
}

function headersOf(mail: JsonMail): object[] {
  const fields = mail.headers.filter((field) => !isImplied(field, mail));
  const reserved = fields.find(({ key }) => RESERVED_HEADERS.includes(key));
  if (reserved) {
    refuse(reserved.name, `Postmark cannot carry this header; delete it, or ${USE_RAW}`);
  }
  const headers = fields.map((field) => ({ Name: field.name, Value: headerText(field) }));
  const has = (wanted: string): boolean => fields.some(({ key }) => key === wanted);
  // Postmark is reported to replace the Message-ID otherwise, which breaks threads.
  if (has("message-id") && !has("x-pm-keepid")) {
    headers.push({ Name: "X-PM-KeepID", Value: "true" });
  }
  return headers;
}

function payloadOf(mail: JsonMail): object {
  requireField(mail.text || mail.html, "text or html");
  return {
    From: mailboxText(mail.from),
    To: addressLine(mail.to),
    Cc: addressLine(mail.cc),
    Bcc: addressLine(mail.bcc),
    ReplyTo: addressLine(mail.replyTo),
    Subject: mail.subject,
    TextBody: mail.text,
    HtmlBody: mail.html,
    Headers: unlessEmpty(headersOf(mail)),
    Attachments: unlessEmpty(
      filesInlineByCid(mail).map((file) => ({
        Name: file.filename,
        Content: base64Content(file.content),
        ContentType: file.labelledType,
        ContentID: file.cid && `cid:${file.cid}`,
      })),
    ),
  };
}

const RESERVED = [
  ...["From", "To", "Cc", "Bcc", "ReplyTo", "Subject", "TextBody", "HtmlBody", "Headers"],
  ...["Attachments", "TemplateId", "TemplateAlias"],
];

function optionsOf(outgoing: Outgoing, messageStream: string | undefined): object {
  const { tags, metadata, track: { opens, clicks } } = outgoing;
  checkTags(tags, 1, 1000);
  const seen = new Set<string>();
  const repeat = metadata.find(([name]) => !addIfNew(seen, name.toLowerCase()));
  if (repeat) refuse("metadata", `${quoted(repeat[0])} stands twice, since Postmark ignores case`);
  const links = clicks ? "HtmlAndText" : "None";
  const options = {
    MessageStream: messageStream || undefined,
    Tag: tags[0],
    Metadata: objectUnlessEmpty(metadata),
    TrackOpens: opens,
    TrackLinks: clicks === undefined ? undefined : links,
  };
  return withOwnFields(options, outgoing, RESERVED);
}

function readReceipt({ json }: Reply, outgoing: Outgoing): Receipt | undefined {
  const id = textAt(json, "MessageID");
  if (!id || (textAt(json, "ErrorCode") ?? "0") !== "0") return;
  // Suppressed addresses are named only in the prose of a reply that says OK.
  const words = (textAt(json, "Message") ?? "").split(/[\s,;:<>]+/);
  return receiptOf(id, outgoing, words.map((word) => word.replace(/\.$/, "")));
}

function readFault({ json, status }: Reply): Partial<Fault> {
  const code = textAt(json, "ErrorCode");
  if (!code || code === "0") return {};
  return { code, message: textAt(json, "Message"), uncertain: status < 300 ? false : undefined };
}

/** A sender for Postmark. */
export function postmark(options: PostmarkOptions): Sender {
  const settings = resolveSettings({
    name: "postmark",
    options: ["serverToken", "messageStream", "maxBodySize"],
    baseUrl: "https://api.postmarkapp.com",
    maxSize: 10_000_000,
    maxRecipients: 50,
    features: ["tags", "metadata", "track", "providerOptions"],
    asciiAddressesOnly: true,
  }, options);
  const token = checkSecret(options.serverToken, "serverToken");
  const maxBodySize = checkAmount(options.maxBodySize, 5_000_000, "maxBodySize");
  const { messageStream } = options;

  return createSender(settings, async (outgoing) => {
    checkLimit("maxRecipients", outgoing.envelope.to.length, settings.maxRecipients);
    const extra = optionsOf(outgoing, messageStream);
    const mail = await jsonMail(outgoing, settings);
    for (const field of ["text", "html"] as const) {
      checkLimit("maxBodySize", utf8(mail[field] ?? "").length, maxBodySize, field);
    }
    return post(settings, {
      path: "/email",
      contentType: "application/json",
      body: await jsonBody({ ...payloadOf(mail), ...extra }, settings),
      signal: outgoing.signal,
      authorize: () => ({ headers: { "x-postmark-server-token": token }, secrets: [token] }),
      receipt: (reply) => readReceipt(reply, outgoing),
      fault: readFault,
    });
  });
}
