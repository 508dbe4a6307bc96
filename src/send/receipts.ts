import { readFailure, refusalOf } from "../refusals/read_refusal.ts";
import type { Refusal } from "../refusals/refusal.ts";
import type { Outgoing } from "./outgoing.ts";
import type { Fault } from "./retry.ts";
import type { Receipt } from "./sender.ts";

/** The refusals that name a recipient, in any case, each with the address as the envelope has it. */
function refusalsAmong({ envelope }: Outgoing, refused: readonly Refusal[]): Refusal[] {
  const byAddress = new Map(refused.map((refusal) => [refusal.address.toLowerCase(), refusal]));
  return envelope.to.flatMap((address) => {
    const refusal = byAddress.get(address.toLowerCase());
    return refusal ? [{ ...refusal, address }] : [];
  });
}

/** The recipients that a provider's prose names, as suppressed. */
export function suppressedIn(prose: string, outgoing: Outgoing): Refusal[] {
  const refusal = refusalOf("", prose, "suppressed");
  const words = prose.split(/[\s,;:<>()[\]"]+/).map((word) => word.replace(/\.$/, ""));
  return refusalsAmong(outgoing, words.map((address) => ({ ...refusal, address })));
}

/** What a refusal of a whole message adds to its fault, if its words tell of a suppressed recipient. */
export function suppressionIn(prose: string, outgoing: Outgoing): Partial<Fault> {
  if (readFailure({ diagnostic: prose }).reason !== "suppressed") return {};
  const { to } = outgoing.envelope;
  const refusals = to.length === 1 ? [refusalOf(to[0], prose)] : suppressedIn(prose, outgoing);
  // Even if it does not say who, no other sender may write to them.
  return { refusals, endsFailover: true };
}

/** A receipt that accepts every recipient but those `refused`. */
export function receiptOf(
  id: string | undefined,
  outgoing: Outgoing,
  refused: readonly Refusal[] = [],
): Receipt {
  const refusals = refusalsAmong(outgoing, refused);
  const rejected = refusals.map(({ address }) => address);
  const isRejected = new Set(rejected);
  const accepted = outgoing.envelope.to.filter((address) => !isRejected.has(address));
  return { id, accepted, rejected, refusals };
}

/** The same for a provider whose success always has an id; `undefined` without one. */
export function receiptWithId(id: string | undefined, outgoing: Outgoing): Receipt | undefined {
  return id === undefined ? undefined : receiptOf(id, outgoing);
}
