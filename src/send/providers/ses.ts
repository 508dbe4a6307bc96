import { expect } from "../../errors.ts";
import { mailboxesOf } from "../../headers/address_list.ts";
import { normalizeAddress } from "../../headers/address_syntax.ts";
import { unlessEmpty } from "../../values.ts";
import { checkSecret } from "../credentials.ts";
import { post } from "../http/post.ts";
import { type Reply, textAt } from "../http/reply.ts";
import { signPost } from "../http/sigv4.ts";
import { rawMail, toBase64 } from "../raw_mail.ts";
import type { Fault } from "../retry.ts";
import { createSender, type Outgoing, receiptWithId, type Sender } from "../sender.ts";
import { type HttpOptions, resolveSettings } from "../settings.ts";

/** Options of `ses`. */
export interface SesOptions extends HttpOptions {
  /** Such as `eu-west-1`. */
  region: string;
  /** The access key's id. */
  accessKeyId: string;
  /** Its secret. */
  secretAccessKey: string;
  /** The token that comes with a temporary key. */
  sessionToken?: string;
  /** The configuration set to send with. */
  configurationSetName?: string;
}

/** The regions that lie outside amazonaws.com, by how their names start. */
const PARTITIONS = [
  ["cn-", "amazonaws.com.cn"],
  ["eusc-", "amazonaws.eu"],
  ["us-iso-", "c2s.ic.gov"],
  ["us-isob-", "sc2s.sgov.gov"],
  ["us-isof-", "csp.hci.ic.gov"],
  ["eu-isoe-", "cloud.adc-e.uk"],
];

function originOfRegion(region: string): string {
  const domain = PARTITIONS.find(([start]) => region.startsWith(start))?.[1] ?? "amazonaws.com";
  return `https://email.${region}.${domain}`;
}

/** Every recipient; whoever the header does not show counts as Bcc. */
function destinationOf({ message, envelope }: Outgoing): object {
  const shownIn = (name: string): Set<string | undefined> => {
    const mailboxes = mailboxesOf(message.headers.getAddresses(name));
    return new Set(mailboxes.map(({ address }) => normalizeAddress(address)));
  };
  const [to, cc] = [shownIn("to"), shownIn("cc")];
  const those = (wanted: (address: string) => boolean): string[] | undefined =>
    unlessEmpty(envelope.to.filter(wanted));
  return {
    ToAddresses: those((address) => to.has(address)),
    CcAddresses: those((address) => !to.has(address) && cc.has(address)),
    BccAddresses: those((address) => !to.has(address) && !cc.has(address)),
  };
}

function readFault({ headers, json }: Reply): Partial<Fault> {
  const type = headers.get("x-amzn-errortype") ?? textAt(json, "code") ?? textAt(json, "__type");
  const message = textAt(json, "message") ?? textAt(json, "Message");
  return {
    code: type?.split(":")[0].split("#").pop(),
    message,
    // Only the text tells the daily quota from the rate limit.
    clears: /daily/i.test(message ?? "") ? "later" : undefined,
  };
}

/** A sender for Amazon SES v2. SES replaces the Date and the Message-ID. */
export function ses(options: SesOptions): Sender {
  const region = options?.region;
  expect(
    typeof region === "string" && /^[a-z\d-]+$/.test(region),
    "region",
    "a name like eu-west-1",
  );
  const settings = resolveSettings({
    name: "ses",
    options: ["region", "accessKeyId", "secretAccessKey", "sessionToken", "configurationSetName"],
    baseUrl: originOfRegion(region),
    maxSize: 40_000_000,
    maxRecipients: 50,
    envelope: ["from", "to"],
    asciiAddressesOnly: true,
  }, options);
  const signer = {
    region,
    service: "ses",
    accessKeyId: checkSecret(options.accessKeyId, "accessKeyId"),
    secretAccessKey: checkSecret(options.secretAccessKey, "secretAccessKey"),
    sessionToken: options.sessionToken ? checkSecret(options.sessionToken, "sessionToken") : "",
  };
  const secrets = [signer.sessionToken, signer.secretAccessKey, signer.accessKeyId];
  const { configurationSetName } = options;
  const contentType = "application/json";

  return createSender(settings, async (outgoing) => {
    const policy = { allow8bit: false, utf8Headers: false };
    const body = JSON.stringify({
      Content: { Raw: { Data: toBase64(await rawMail(outgoing, settings, { policy })) } },
      Destination: destinationOf(outgoing),
      // Bounces go here. FromEmailAddress would replace the From that readers see.
      FeedbackForwardingEmailAddress: outgoing.hasOwnSender ? outgoing.envelope.from : undefined,
      ConfigurationSetName: configurationSetName || undefined,
    });
    return post(settings, {
      path: "/v2/email/outbound-emails",
      contentType,
      body,
      signal: outgoing.signal,
      async authorize(url) {
        const headers = await signPost(signer, url, contentType, body);
        return { headers, secrets: [...secrets, headers.authorization.slice(-64)] };
      },
      receipt: ({ json }) => receiptWithId(textAt(json, "MessageId"), outgoing),
      fault: readFault,
    });
  });
}
