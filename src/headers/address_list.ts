import { addIfNew } from "../base/values.ts";
import { isUsualAddress } from "./address_syntax.ts";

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

/** What gives a name a syntax beyond plain words. */
const SPECIALS = '"()<>,;:[@';

/** Whether a name is words with one space between each two. */
function isPlainName(name: string): boolean {
  for (let i = 0; i < name.length; i++) {
    if (name[i] < " " || SPECIALS.includes(name[i])) return false;
  }
  return name !== "" && name === name.trim() && !name.includes("  ");
}

/** The valid mailbox in the everyday form of a field, bare or after plain words; else `undefined`. */
export function usualMailbox(text: string): Mailbox | undefined {
  const open = text.endsWith(">") ? text.indexOf(" <") : -1;
  const name = open < 0 ? "" : text.slice(0, open);
  const address = open < 0 ? text : text.slice(open + " <".length, -1);
  return isUsualAddress(address) && (open < 0 || isPlainName(name)) ? { name, address } : undefined;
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
