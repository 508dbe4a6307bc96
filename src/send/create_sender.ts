// What every built-in sender does around its provider's own code.
import { quoted } from "../base/errors.ts";
import type { Message } from "../parts/message.ts";
import { type Jobs, offerWayToSendAll, type SendOne } from "./many/jobs.ts";
import { sendInLanes } from "./many/lanes.ts";
import type { RunOptions } from "./many/traffic.ts";
import { type Outgoing, prepare } from "./outgoing.ts";
import type { Provider } from "./provider.ts";
import { asSendError, SendError, withConsequences } from "./send_error.ts";
import { ownEntryOf } from "./send_options.ts";
import type { Receipt, Sender, SendOptions } from "./sender.ts";

/** A provider's receipt as the caller gets it. One that accepts nobody is an error. */
export function checkReceipt(receipt: Receipt, { name }: Provider): Receipt {
  const { accepted, rejected, refusals } = receipt;
  if (accepted.length) return { ...receipt, provider: name };
  const problem = `all bounced or are suppressed: ${quoted(rejected.join(", "))}`;
  throw new SendError("all-rejected", `${name}: recipients: ${problem}`, { rejected, refusals });
}

/** Anything thrown during a send, as the caller gets it. */
export function errorOfSend(thrown: unknown, provider: Provider, options: SendOptions): unknown {
  const error = asSendError(thrown, provider.name);
  const isDryRun = error instanceof SendError &&
    provider.isTestMode?.(ownEntryOf(options?.providerOptions, provider.name));
  return isDryRun ? withConsequences(error, { endsFailover: true }) : error;
}

/**
 * A sender that shows nothing when logged: credentials live only in the closure of `deliver`.
 * `sendAll` is its cheapest way to send many messages.
 */
export function createSender(
  provider: Provider,
  deliver: (outgoing: Outgoing, options: SendOptions) => Promise<Receipt>,
  sendAll: (sendOne: SendOne, jobs: Jobs, run: RunOptions) => Promise<void> = sendInLanes,
): Sender {
  const sendOne: SendOne = async (message, options, traffic) => {
    try {
      const outgoing = prepare(message, options, provider, traffic);
      return checkReceipt(await deliver(outgoing, options), provider);
    } catch (error) {
      throw errorOfSend(error, provider, options);
    }
  };
  const send = (message: Message, options: SendOptions = {}): Promise<Receipt> =>
    sendOne(message, options);
  return offerWayToSendAll({ send }, (jobs, run) => sendAll(sendOne, jobs, run));
}
