import { fromUtf8 } from "../bytes.ts";
import { base64 } from "../encoders/base64.ts";
import { addDateAndId } from "../parts/generated_fields.ts";
import { nodeOf } from "../parts/message.ts";
import type { Policy } from "../policy.ts";
import { checkLimit, loadMessage, type Outgoing } from "./sender.ts";
import type { Settings } from "./settings.ts";

/** How one provider wants its MIME. */
interface RawOptions {
  /** For a provider that reads the recipients from the header, and strips Bcc itself. */
  readonly keepBcc?: boolean;
  /** What it forbids, whatever the message's own policy allows. */
  readonly policy?: Partial<Policy>;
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
  const options = {
    keepBcc,
    policy: { ...message.policy, ...policy, lineEnding: "\r\n" as const },
  };
  // Measured first, so that a Blob which is too large is never read.
  const size = message.byteLength(options);
  checkLimit("maxSize", size ?? 0, settings.maxSize);
  await loadMessage(outgoing);
  const bytes = message.toBytes(options);
  checkLimit("maxSize", bytes.length, settings.maxSize);
  return bytes;
}

/** Standard base64 on one line. */
export function toBase64(bytes: Uint8Array): string {
  const maxLineLength = (bytes.length + 3) * 2;
  const line = base64.encode(bytes, {
    lineEnding: "\n",
    maxLineLength,
    allow8bit: false,
    text: false,
  });
  return fromUtf8(line.subarray(0, -1))!;
}
