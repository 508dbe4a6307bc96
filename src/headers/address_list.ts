import { addIfNew } from "../base/values.ts";

/** One address with its display name. */
export interface Mailbox {
  /** The display name, or `""`. */
  name: string;
  /** The bare address, `local@domain`. */
  address: string;
  /** Only a `Group` has members. */
  group?: undefined;
}

/** A named list of mailboxes (RFC 5322 section 3.4). */
export interface Group {
  /** The group's name. */
  name: string;
  /** Its members; there may be none. */
  group: Mailbox[];
  /** Only a `Mailbox` has an address. */
  address?: undefined;
}

/** A mailbox or a group. */
export type Address = Mailbox | Group;

/** One address, bare or after plain words: most fields, and quicker to match than to walk. */
const USUAL_MAILBOX =
  /^(?:[\w.+-]+@[\w.-]+|((?:[^\s"()<>,;:[@]+ )*?[^\s"()<>,;:[@]+) <([\w.+-]+@[\w.-]+)>)$/;

/** Past this length, failing to match that pattern could cost more than it saves. */
const LONGEST_USUAL = 200;

/** The mailbox in the everyday form of an address field; `undefined` for any other form. */
export function usualMailbox(text: string): Mailbox | undefined {
  const found = text.length < LONGEST_USUAL && USUAL_MAILBOX.exec(text);
  return found ? { name: found[1] ?? "", address: found[2] ?? text } : undefined;
}

/** The mailboxes of a list, with groups opened. */
export function mailboxesOf(addresses: readonly Address[]): Mailbox[] {
  const hasGroup = addresses.some((entry) => entry.group);
  return hasGroup ? addresses.flatMap((entry) => entry.group ?? entry) : addresses as Mailbox[];
}

/** A filter that passes each address once, in any case, over all the lists that it is given. */
export function startUnseen(): (list: readonly Mailbox[]) => Mailbox[] {
  const seen = new Set<string>();
  return (list) => list.filter(({ address }) => addIfNew(seen, address.toLowerCase()));
}
