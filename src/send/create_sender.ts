// What every built-in sender does around its provider's own code.
import { isAscii } from "../bytes.ts";
import { checkKeys, expect, fail, MimeError, quoted } from "../errors.ts";
import { toAddresses } from "../headers/address_input.ts";
import { mailboxesOf } from "../headers/address_list.ts";
import { distinctAddresses, type Envelope, recipientsOf, senderOf } from "../parts/envelope.ts";
import { type Message, nodeOf } from "../parts/message.ts";
import { refuse } from "./refusals.ts";
import { SendError } from "./send_error.ts";
import { type Extras, readExtras, SEND_OPTIONS } from "./send_options.ts";
import type { Receipt, Sender, SendOptions } from "./sender.ts";
import type { Provider } from "./settings.ts";
import { untilAborted } from "./waiting.ts";

/** One send, with checked options. */
export interface Outgoing extends Extras {
  /** A copy, so that neither side sees the other's later edits. */
  readonly message: Message;
  readonly envelope: Envelope;
  /** Whether the caller set the envelope's sender. */
  readonly hasOwnSender: boolean;
  readonly signal: AbortSignal | undefined;
}

/** A receipt that accepts every recipient but those `refused`, in any case. */
export function receiptOf(
  id: string | undefined,
  { envelope }: Outgoing,
  refused: readonly string[] = [],
): Receipt {
  const names = new Set(refused.map((address) => address.toLowerCase()));
  const isRefused = (address: string): boolean => names.has(address.toLowerCase());
  return {
    id,
    accepted: envelope.to.filter((address) => !isRefused(address)),
    rejected: envelope.to.filter(isRefused),
  };
}

/** The same for a provider whose success always has an id; `undefined` without one. */
export function receiptWithId(id: string | undefined, outgoing: Outgoing): Receipt | undefined {
  return id === undefined ? undefined : receiptOf(id, outgoing);
}

/** Waits for some reading of content, unless the caller gives up first. */
export async function loadUnlessAborted(
  load: () => Promise<unknown>,
  signal: AbortSignal | undefined,
): Promise<void> {
  try {
    signal?.throwIfAborted();
    await untilAborted(load(), signal);
  } catch (error) {
    if (signal?.aborted) fail("aborted", "signal", "aborted the send", signal.reason);
    throw error;
  }
}

/** Reads the message's Blobs and streams into memory. */
export function loadMessage({ message, signal }: Outgoing): Promise<void> {
  return loadUnlessAborted(() => message.load(), signal);
}

function readEnvelopeHalf(given: unknown, half: "from" | "to"): string[] {
  const field = `envelope.${half}`;
  const mailboxes = mailboxesOf(toAddresses(given, field, half === "from" ? "author" : "list"));
  const list = distinctAddresses(mailboxes.map(({ address }) => address));
  if (!list.length) fail("missing-recipient", field, "is empty; give an address, or leave it out");
  expect(half === "to" || list.length === 1, field, "one address");
  return list;
}

function resolveEnvelope(message: Message, options: SendOptions, provider: Provider): Envelope {
  const given = options.envelope ?? {};
  checkKeys(given, ["from", "to"], "envelope");
  const { fields } = nodeOf(message, "send");
  const sorted = (list: string[]): string => [...list].sort().join();
  function read(half: "from" | "to", fromHeader: () => string[]): string[] {
    if (given[half] === undefined || given[half] === null) return fromHeader();
    const list = readEnvelopeHalf(given[half], half);
    if (!provider.envelope?.includes(half) && sorted(list) !== sorted(fromHeader())) {
      refuse(`envelope.${half}`, "the provider reads this from the message's header; set it there");
    }
    return list;
  }
  const [from] = read("from", () => [senderOf(fields)]);
  return { from, to: read("to", () => recipientsOf(fields)) };
}

/** The first address of an envelope that is not ASCII. */
export function wideAddressIn({ from, to }: Envelope): string | undefined {
  return [from, ...to].find((address) => !isAscii(address));
}

/** Checks the options that every sender takes, and gives the signal. */
export function checkSendOptions(options: SendOptions): AbortSignal | undefined {
  checkKeys(options, SEND_OPTIONS, "send");
  const signal = options.signal ?? undefined;
  expect(!signal || typeof signal.throwIfAborted === "function", "signal", "an AbortSignal");
  return signal;
}

function prepare(message: Message, options: SendOptions, provider: Provider): Outgoing {
  const signal = checkSendOptions(options);
  const extras = readExtras(options, provider);
  const envelope = resolveEnvelope(message, options, provider);
  const wide = provider.asciiAddressesOnly && wideAddressIn(envelope);
  if (wide) refuse("address", `${quoted(wide)} is not ASCII, and the provider takes no other kind`);
  const hasOwnSender = !!options.envelope?.from;
  return { ...extras, message: message.clone(), envelope, hasOwnSender, signal };
}

/** A fault in the mail itself as a `SendError`, since nothing was sent. Anything else stays as it is. */
export function asSendError(error: unknown, name: string): unknown {
  if (!(error instanceof MimeError) || error instanceof SendError) return error;
  const { code, message, cause, field } = error;
  return new SendError(code, `${name}: ${message}`, { cause, field });
}

/** A sender that shows nothing when logged: credentials live only in the closure of `deliver`. */
export function createSender(
  provider: Provider,
  deliver: (outgoing: Outgoing, options: SendOptions) => Promise<Receipt>,
): Sender {
  return {
    async send(message: Message, options: SendOptions = {}): Promise<Receipt> {
      try {
        const receipt = await deliver(prepare(message, options, provider), options);
        const { accepted, rejected } = receipt;
        if (accepted.length) return { ...receipt, provider: provider.name };
        const problem = `all bounced or are suppressed: ${quoted(rejected.join(", "))}`;
        throw new SendError("all-rejected", `${provider.name}: recipients: ${problem}`, {
          rejected,
        });
      } catch (error) {
        throw asSendError(error, provider.name);
      }
    },
  };
}
