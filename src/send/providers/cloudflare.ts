import { isRecord } from "../../values.ts";
import { createSender, type Outgoing, receiptOf } from "../create_sender.ts";
import { checkSecret } from "../credentials.ts";
import { bearer, post } from "../http/post.ts";
import { listAt, type Reply, textAt, valueAt } from "../http/reply.ts";
import { withOwnFields } from "../provider_fields.ts";
import type { Fault } from "../retry.ts";
import type { Receipt, Sender } from "../sender.ts";
import { type HttpOptions, pathSegment, resolveSettings } from "../settings.ts";
import {
  CLOUDFLARE,
  cloudflareBinding,
  type CloudflareBindingOptions,
  mimeText,
} from "./cloudflare_binding.ts";

/** Options of `cloudflare` for the REST API. */
export interface CloudflareRestOptions extends HttpOptions {
  /** The account's id. */
  accountId: string;
  /** An API token that may send email. */
  apiToken: string;
}

function readReceipt({ json }: Reply, outgoing: Outgoing): Receipt | undefined {
  if (valueAt(json, "success") !== true) return;
  const refused = ["permanent_bounces", "suppressed_recipients"].flatMap((key) =>
    listAt(json, "result", key)
  );
  return receiptOf(textAt(json, "result", "message_id"), outgoing, refused.map(String));
}

function readFault({ json, status }: Reply): Partial<Fault> {
  const message = textAt(json, "errors", 0, "message");
  return {
    code: textAt(json, "errors", 0, "code"),
    message,
    clears: status === 429 && /daily/i.test(message ?? "") ? "later" : undefined,
    uncertain: status < 300 && valueAt(json, "success") === false ? false : undefined,
  };
}

function cloudflareRest(options: CloudflareRestOptions): Sender {
  const settings = resolveSettings({
    ...CLOUDFLARE,
    options: ["accountId", "apiToken"],
    baseUrl: "https://api.cloudflare.com",
    features: ["providerOptions"],
  }, options);
  const apiToken = checkSecret(options.apiToken, "apiToken");
  const account = pathSegment(options.accountId, "accountId");

  return createSender(settings, async (outgoing) => {
    const { from, to } = outgoing.envelope;
    const request = withOwnFields({ from, recipients: to }, outgoing, [
      "from",
      "recipients",
      "mime_message",
    ]);
    return post(settings, {
      path: `/client/v4/accounts/${account}/email/sending/send_raw`,
      contentType: "application/json",
      body: JSON.stringify({ ...request, mime_message: await mimeText(outgoing, settings) }),
      signal: outgoing.signal,
      authorize: () => bearer(apiToken),
      receipt: (reply) => readReceipt(reply, outgoing),
      fault: readFault,
    });
  });
}

/** A sender for Cloudflare Email: a Worker's `send_email` binding, or the REST API. */
export function cloudflare<Mail>(
  options: CloudflareBindingOptions<Mail> | CloudflareRestOptions,
): Sender {
  return isRecord(options) && ("binding" in options || "EmailMessage" in options)
    ? cloudflareBinding(options as CloudflareBindingOptions<Mail>)
    : cloudflareRest(options as CloudflareRestOptions);
}
