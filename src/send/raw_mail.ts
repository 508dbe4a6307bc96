// A message as MIME, for the providers that take it so and for SMTP.
import { addDateAndId } from "../parts/generated_fields.ts";
import { type Message, nodeOf } from "../parts/message.ts";
import type { Policy } from "../policy.ts";
import { loadMessage, type Outgoing } from "./create_sender.ts";
import { checkLimit, refuse } from "./refusals.ts";
import type { Settings } from "./settings.ts";

/** What a transport forbids, whatever the message's own policy allows. */
export type Restrictions = Partial<Pick<Policy, "allow8bit" | "utf8Headers">>;

/** How one provider wants its MIME. */
interface RawOptions {
  /** For a provider that reads the recipients from the header, and strips Bcc itself. */
  readonly keepBcc?: boolean;
  readonly policy?: Restrictions;
}

/** The message's own policy, with CRLF and with what a transport changes. */
export function wirePolicy(message: Message, changes: Restrictions = {}): Policy {
  const own = message.policy;
  const policy: Policy = { ...own, ...changes, lineEnding: "\r\n" };
  const isNarrowed = (own.allow8bit && !policy.allow8bit) ||
    (own.utf8Headers && !policy.utf8Headers);
  if (isNarrowed && message.headers.has("dkim-signature")) {
    refuse("DKIM-Signature", "covers 8-bit mail, which would have to be encoded again here");
  }
  return policy;
}

/** The message as it goes to a provider that takes MIME: in CRLF lines, and within the limits. */
export async function rawMail(
  outgoing: Outgoing,
  settings: Settings,
  { keepBcc = false, policy }: RawOptions = {},
): Promise<Uint8Array<ArrayBuffer>> {
  const { message, envelope } = outgoing;
  checkLimit("maxRecipients", envelope.to.length, settings.maxRecipients);
  addDateAndId(nodeOf(message, "send").fields);
  const options = { keepBcc, policy: wirePolicy(message, policy) };
  // Measured first, so that a Blob which is too large is never read.
  checkLimit("maxSize", message.byteLength(options) ?? 0, settings.maxSize);
  await loadMessage(outgoing);
  const bytes = message.toBytes(options);
  checkLimit("maxSize", bytes.length, settings.maxSize);
  return bytes;
}
