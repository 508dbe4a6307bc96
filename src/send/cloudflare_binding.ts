import { fromUtf8 } from "../bytes.ts";
import { expect, reasonOf } from "../errors.ts";
import { textAt } from "./http_reply.ts";
import { rawMail } from "./raw_mail.ts";
import { type Fault, withRetries } from "./retry.ts";
import { SendError } from "./send_error.ts";
import { createSender, type Outgoing, type Receipt, type Sender } from "./sender.ts";
import { resolveSettings, type SenderOptions, type Settings } from "./settings.ts";

/** Options of `cloudflare` for a Worker's binding. */
export interface CloudflareBindingOptions<Mail = unknown> extends SenderOptions {
  /** The `send_email` binding. */
  binding: { send(message: Mail): Promise<unknown> };
  /** The class from `cloudflare:email`, which only a Worker can import. */
  EmailMessage: new (from: string, to: string, raw: string) => Mail;
}

/** What the binding and the REST API share. */
export const CLOUDFLARE = {
  name: "cloudflare",
  maxSize: 5 << 20,
  maxRecipients: 50,
  envelope: ["from", "to"],
} as const;

/** The message as a string. With 7-bit bodies it is always UTF-8. */
export async function mimeText(outgoing: Outgoing, settings: Settings): Promise<string> {
  return fromUtf8(await rawMail(outgoing, settings, { policy: { allow8bit: false } }))!;
}

function faultOf(error: unknown): Fault {
  const code = textAt(error, "code");
  const message = reasonOf(error);
  // The older binding and the emulator give no code, so only their words tell of a refusal.
  const isRefusal = code
    ? /^E_(?!INTERNAL|DELIVERY)/.test(code)
    : /not allowed|not (a )?verified|invalid|does not match|could not parse/i.test(message);
  return {
    code: code ?? "binding-failed",
    message,
    uncertain: !isRefusal,
    clears: code === "E_RATE_LIMIT_EXCEEDED"
      ? "soon"
      : code === "E_DAILY_LIMIT_EXCEEDED"
      ? "later"
      : undefined,
  };
}

/** A sender that calls the binding once for each recipient, since it takes only one. */
export function cloudflareBinding<Mail>(options: CloudflareBindingOptions<Mail>): Sender {
  const settings = resolveSettings(
    { ...CLOUDFLARE, options: ["binding", "EmailMessage"] },
    options,
  );
  const { binding, EmailMessage } = options;
  expect(typeof binding?.send === "function", "binding", "a send_email binding");
  expect(typeof EmailMessage === "function", "EmailMessage", 'the class from "cloudflare:email"');

  return createSender(settings, async (outgoing) => {
    const raw = await mimeText(outgoing, settings);
    const sendTo = (to: string): Promise<unknown> =>
      withRetries(settings, outgoing, async ({ commit }) => {
        commit();
        try {
          return { value: await binding.send(new EmailMessage(outgoing.envelope.from, to, raw)) };
        } catch (error) {
          return { fault: faultOf(error) };
        }
      });

    const receipt: Receipt = { id: undefined, accepted: [], rejected: [] };
    let firstRefusal: SendError | undefined;
    for (const to of outgoing.envelope.to) {
      try {
        const result = await sendTo(to);
        receipt.id ??= textAt(result, "messageId");
        receipt.accepted.push(to);
      } catch (caught) {
        const error = caught as SendError;
        // A receipt has no place for "perhaps", so these end the send.
        if (error.outcome === "unknown" || error.code === "aborted") {
          const message = `${error.message}; it stopped at ${to}`;
          const { outcome, cause } = error;
          throw new SendError(error.code, message, { outcome, cause, accepted: receipt.accepted });
        }
        firstRefusal ??= error;
        receipt.rejected.push(to);
      }
    }
    if (!receipt.accepted.length) throw firstRefusal;
    return receipt;
  });
}
