// A message as MIME, for the providers that take it so and for SMTP.
import type { Policy } from "../base/policy.ts";
import { addDateAndId } from "../parts/generated_fields.ts";
import { type Message, nodeOf } from "../parts/message.ts";
import { deferredOf } from "../tree/body.ts";
import { chunksOf } from "../tree/iterable_stream.ts";
import { listTree } from "../tree/node.ts";
import type { WriteOptions } from "../writer/plan_tree.ts";
import { Base64Content, base64Content, LARGEST_STRING_CONTENT } from "./http/request_body.ts";
import { loadMessage, type Outgoing } from "./outgoing.ts";
import { checkLimit, refuse } from "./refuse.ts";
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

/** Readies a message for a provider that takes MIME, and gives how to write it and its size. */
async function prepareRaw(
  outgoing: Outgoing,
  settings: Settings,
  { keepBcc = false, policy }: RawOptions = {},
): Promise<{ options: WriteOptions; size: number }> {
  const { message, envelope } = outgoing;
  checkLimit("maxRecipients", envelope.to.length, settings.maxRecipients);
  const root = nodeOf(message, "send");
  addDateAndId(root.fields);
  const options = { keepBcc, policy: wirePolicy(message, policy) };
  if (listTree(root).some(({ body }) => deferredOf(body))) {
    // Measured first, so that a Blob which is too large is never read.
    checkLimit("maxSize", message.byteLength(options) ?? 0, settings.maxSize);
  }
  await loadMessage(outgoing);
  const size = message.byteLength(options)!;
  checkLimit("maxSize", size, settings.maxSize);
  return { options, size };
}

/** The message as it goes to a provider that takes MIME: in CRLF lines, and within the limits. */
export async function rawMail(
  outgoing: Outgoing,
  settings: Settings,
  rawOptions?: RawOptions,
): Promise<Uint8Array<ArrayBuffer>> {
  const { options } = await prepareRaw(outgoing, settings, rawOptions);
  return outgoing.message.toBytes(options);
}

/** The same for a provider that wants it in base64. Large mail is never held whole before that. */
export async function rawContent(
  outgoing: Outgoing,
  settings: Settings,
  rawOptions?: RawOptions,
): Promise<Base64Content> {
  const { message } = outgoing;
  const { options, size } = await prepareRaw(outgoing, settings, rawOptions);
  if (size <= LARGEST_STRING_CONTENT) return base64Content(message.toBytes(options));
  return new Base64Content(size, () => chunksOf(message.toStream(options)));
}
