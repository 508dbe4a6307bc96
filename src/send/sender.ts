import { isAscii } from "../bytes.ts";
import { checkKeys, expect, fail, MimeError, quoted } from "../errors.ts";
import { toAddresses } from "../headers/address_input.ts";
import { mailboxesOf } from "../headers/address_list.ts";
import { distinctAddresses, type Envelope, recipientsOf, senderOf } from "../parts/envelope.ts";
import { type Message, nodeOf } from "../parts/message.ts";
import { SendError } from "./send_error.ts";
import type { Settings } from "./settings.ts";
import { untilAborted } from "./waiting.ts";

/** Options of one send. */
export interface SendOptions {
  /** Aborts requests and the waits between them. */
  signal?: AbortSignal;
  /** Stands in for the addresses in the header, where the provider has an envelope. */
  envelope?: { from?: string; to?: string | readonly string[] };
  /** Makes repeating the call harmless, where the provider has such keys (Resend). */
  idempotencyKey?: string;
}

/** What a provider has taken on. Acceptance is not yet delivery. */
export interface Receipt {
  /** The provider's id for the message, if it gives one. */
  id: string | undefined;
  /** The recipients that it accepted; at least one. */
  accepted: string[];
  /** The recipients that it refused. */
  rejected: string[];
}

/** Hands messages to one provider. */
export interface Sender {
  /** Sends a message, which it leaves as it is, or throws a `SendError`. */
  send(message: Message, options?: SendOptions): Promise<Receipt>;
}

/** One send, with checked options. */
export interface Outgoing extends Omit<SendOptions, "envelope"> {
  /** A copy, so that neither side sees the other's later edits. */
  readonly message: Message;
  readonly envelope: Envelope;
  /** Whether the caller set the envelope's sender. */
  readonly hasOwnSender: boolean;
}

/** Refuses what a provider has no way to carry. */
export function refuse(field: string, problem: string): never {
  fail("unsupported", field, problem);
}

/** Fails if an amount is past the limit that `option` overrides. */
export function checkLimit(
  option: "maxSize" | "maxBodySize" | "maxRecipients",
  amount: number,
  limit: number,
  field = "message",
): void {
  if (amount <= limit) return;
  const [code, unit] = option === "maxRecipients"
    ? ["too-many-recipients", "recipients"]
    : ["too-large", "bytes"];
  fail(
    code,
    field,
    `has ${amount} ${unit}, and the limit is ${limit}; split it, or raise ${option}`,
  );
}

/** A receipt that accepts every recipient but those `refused`, in any case. */
export function receiptOf(
  id: string | undefined,
  { envelope }: Outgoing,
  refused: readonly string[] = [],
): Receipt {
  const names = new Set(refused.map((address) => address.toLowerCase()));
  const receipt: Receipt = { id, accepted: [], rejected: [] };
  for (const address of envelope.to) {
    receipt[names.has(address.toLowerCase()) ? "rejected" : "accepted"].push(address);
  }
  return receipt;
}

/** The same for a provider whose success always has an id; `undefined` without one. */
export function receiptWithId(id: string | undefined, outgoing: Outgoing): Receipt | undefined {
  return id === undefined ? undefined : receiptOf(id, outgoing);
}

/** Reads the message's Blobs and streams, unless the caller gives up first. */
export async function loadMessage({ message, signal }: Outgoing): Promise<void> {
  try {
    signal?.throwIfAborted();
    await untilAborted(message.load(), signal);
  } catch (error) {
    if (signal?.aborted) fail("aborted", "signal", "aborted the send", signal.reason);
    throw error;
  }
}

function resolveEnvelope(
  message: Message,
  given: NonNullable<SendOptions["envelope"]>,
  { envelope: halves = [] }: Settings,
): Envelope {
  checkKeys(given, ["from", "to"], "envelope");
  const { fields } = nodeOf(message, "send");
  const read = (half: "from" | "to", fromHeader: () => string[]): string[] => {
    if (given[half] === undefined || given[half] === null) return fromHeader();
    const field = `envelope.${half}`;
    const list = distinctAddresses(
      mailboxesOf(toAddresses(given[half], field)).map(({ address }) => address),
    );
    if (!list.length) {
      fail("missing-recipient", field, "is empty; give an address, or leave it out");
    }
    expect(half === "to" || list.length === 1, field, "one address");
    if (!halves.includes(half) && String([...list].sort()) !== String(fromHeader().sort())) {
      refuse(field, "the provider reads this from the message's header; set it there");
    }
    return list;
  };
  return {
    from: read("from", () => [senderOf(fields)])[0],
    to: read("to", () => recipientsOf(fields)),
  };
}

function prepare(message: Message, options: SendOptions, settings: Settings): Outgoing {
  checkKeys(options, ["signal", "envelope", "idempotencyKey"], "send");
  const { idempotencyKey } = options;
  const signal = options.signal ?? undefined;
  expect(!signal || typeof signal.throwIfAborted === "function", "signal", "an AbortSignal");
  if (idempotencyKey) {
    expect(/^[!-~]{1,256}$/.test(idempotencyKey), "idempotencyKey", "1 to 256 ASCII characters");
    if (!settings.takesIdempotencyKey) refuse("idempotencyKey", "the provider has no such keys");
  }
  const envelope = resolveEnvelope(message, options.envelope ?? {}, settings);
  const wide = [envelope.from, ...envelope.to].find((address) => !isAscii(address));
  if (wide && settings.asciiAddressesOnly) {
    refuse("address", `${quoted(wide)} is not ASCII, and the provider takes no other kind`);
  }
  const hasOwnSender = !!options.envelope?.from;
  return { message: message.clone(), envelope, hasOwnSender, signal, idempotencyKey };
}

/** A sender that shows nothing when logged: credentials live only in the closure of `deliver`. */
export function createSender(
  settings: Settings,
  deliver: (outgoing: Outgoing) => Promise<Receipt>,
): Sender {
  return {
    async send(message: Message, options: SendOptions = {}): Promise<Receipt> {
      try {
        const receipt = await deliver(prepare(message, options, settings));
        if (receipt.accepted.length) return receipt;
        fail(
          "all-rejected",
          "recipients",
          `all bounced or are suppressed: ${quoted(receipt.rejected.join(", "))}`,
        );
      } catch (error) {
        if (!(error instanceof MimeError) || error instanceof SendError) throw error;
        throw new SendError(error.code, `${settings.name}: ${error.message}`, {
          cause: error.cause,
          field: error.field,
        });
      }
    },
  };
}
