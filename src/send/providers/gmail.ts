import { type AccessToken, tokenSource } from "../credentials.ts";
import { bearer, post } from "../http/post.ts";
import { delayUntil, type Reply, textAt } from "../http/reply.ts";
import { rawMail } from "../raw_mail.ts";
import type { Fault } from "../retry.ts";
import { createSender, receiptWithId, type Sender } from "../sender.ts";
import { type HttpOptions, resolveSettings } from "../settings.ts";

/** Options of `gmail`. */
export interface GmailOptions extends HttpOptions {
  /** An OAuth token with the `gmail.send` scope. */
  accessToken: AccessToken;
}

/** Gmail gives its rate limits as 403 as well as 429. */
const RATE_LIMITS = ["rateLimitExceeded", "userRateLimitExceeded"];
/** The daily limit comes as a rate limit too, and only this in its text tells how long it lasts. */
const RETRY_TIME = /retry after (\d{4}-[\d-]+T[\d:.]+Z)/i;

function readFault({ json }: Reply): Partial<Fault> {
  const reason = textAt(json, "error", "errors", 0, "reason");
  const message = textAt(json, "error", "message");
  const retryAfter = delayUntil(Date.parse(RETRY_TIME.exec(message ?? "")?.[1] ?? ""));
  const fault = { code: reason ?? textAt(json, "error", "status"), message, retryAfter };
  if (reason === "dailyLimitExceeded") return { ...fault, clears: "later" };
  return RATE_LIMITS.includes(reason ?? "") ? { ...fault, clears: "soon" } : fault;
}

/** A sender for the Gmail API, as the user whom the token stands for. */
export function gmail(options: GmailOptions): Sender {
  const settings = resolveSettings({
    name: "gmail",
    options: ["accessToken"],
    baseUrl: "https://gmail.googleapis.com",
    maxSize: 36_700_160,
    maxRecipients: 500,
  }, options);
  const token = tokenSource(options.accessToken);

  return createSender(settings, async (outgoing) =>
    post(settings, {
      // Unlike the JSON form, an upload needs no base64 and has a documented limit.
      path: "/upload/gmail/v1/users/me/messages/send?uploadType=media",
      contentType: "message/rfc822",
      body: await rawMail(outgoing, settings, { keepBcc: true }),
      signal: outgoing.signal,
      authorize: async () => bearer(await token()),
      receipt: ({ json }) => receiptWithId(textAt(json, "id"), outgoing),
      fault: readFault,
    }));
}
