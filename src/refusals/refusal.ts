/**
 * Whose fault a refusal is.
 *
 * - `address`: the mailbox or its domain does not exist, or is closed. Stop writing to it.
 * - `suppressed`: the provider's list has it, after a bounce, a complaint or an unsubscribing. Stop too.
 * - `mailbox-full`, `too-large`, `expired`: the address may be good.
 * - `sender`: your address, login or right to relay.
 * - `policy`: spam, content, reputation or DMARC.
 * - `other`: anything else, and every doubt.
 */
export type RefusalReason =
  | "address"
  | "suppressed"
  | "mailbox-full"
  | "too-large"
  | "expired"
  | "sender"
  | "policy"
  | "other"
  | (string & Record<never, never>);

/** Why one recipient was refused. */
export interface Refusal {
  /** The recipient. */
  address: string;
  /** Whose fault it is. */
  reason: RefusalReason;
  /** The status of RFC 3463, such as `5.1.1`, if the server gave one. */
  status?: string | undefined;
  /** The server's own words, on one line. */
  diagnostic?: string | undefined;
}

/** Whether a refusal says that nobody should write to the address again, by any way. */
export function endsWriting({ reason }: Pick<Refusal, "reason">): boolean {
  return reason === "address" || reason === "suppressed";
}
