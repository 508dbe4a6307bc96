import { isAscii } from "../bytes.ts";
import { checkKeys, expect, fail, isRecord, quote } from "../errors.ts";
import type { Policy } from "../policy.ts";
import { type Address, mailboxesOf, readAddressList } from "./address_list.ts";
import { textTokens } from "./encoded_words.ts";
import { checkLine, quoteString, unfold } from "./syntax.ts";

/** A string (one address or a list), a mailbox, a group, or an array of these. */
export type AddressInput =
  | string
  | { readonly name?: string | null; readonly address: string }
  | { readonly name: string; readonly group: readonly AddressInput[] }
  | readonly AddressInput[];

const LOCAL_PART =
  /^(?:[\w!#-'*+/=?^`{-~\xa1-\uffff-]+(?:\.[\w!#-'*+/=?^`{-~\xa1-\uffff-]+)*|"(?:[ !#-[\]-~\xa1-\uffff]|\\[ -~])+")$/;
const DOMAIN = /^(?:[\w-]{1,63}(?:\.[\w-]{1,63})*|\[[\w.:]+\])$/;
/** The everyday form, which passes every test below and needs no change. */
const USUAL_ADDRESS = /^[\w+-]+(?:\.[\w+-]+)*@[\w-]+(?:\.[\w-]+)*$/;
const NOT_ATOMS = /[^\w !#-'*+/=?^`{-~\xa1-\uffff-]|^ | $| {2}/;

/** An address with its domain in ASCII, or `undefined` if it is no address. */
export function normalizeAddress(address: string): string | undefined {
  if (address.length < 64 && USUAL_ADDRESS.test(address)) return address;
  const at = address.lastIndexOf("@");
  const local = address.slice(0, at);
  let domain = address.slice(at + 1);
  // Spaces and marks that come along, unseen, with pasted text.
  const unseen = /[\u1680\u2000-\u200b\u200e\u200f\u2028-\u202f\u205f\u3000\ufeff]/;
  if (at < 1 || address.length > 320 || !LOCAL_PART.test(local) || unseen.test(local)) return;
  // Some servers decode such a local part, and so deliver to another address.
  if (/=\?.*\?=/.test(local)) return;
  if (!isAscii(domain) && !/[^\w.\x80-\uffff-]/.test(domain)) {
    try {
      domain = new URL("http://" + domain).hostname; // IDNA, as browsers do it.
    } catch {
      return;
    }
  }
  return DOMAIN.test(domain) ? `${local}@${domain}` : undefined;
}

/** Gives the normal form of an address, or an error that quotes the `input` it came from. */
export function checkAddress(address: string, field: string, input = address): string {
  return normalizeAddress(address) ?? fail(
    "invalid-address",
    field,
    `${
      quote(input)
    } is not valid; write a@example.com, "Name" <a@example.com> or { name, address }`,
  );
}

/** Checks a caller's addresses and returns them as one list. */
export function toAddresses(input: unknown, field: string, inGroup = false): Address[] {
  const list: Address[] = [];
  for (const item of Array.isArray(input) ? input.flat(8) : [input]) {
    if (typeof item === "string") {
      const { addresses, wellFormed } = readAddressList(unfold(item, field).trim(), true);
      if (!wellFormed || !addresses.length) checkAddress("", field, item);
      for (const entry of addresses) {
        for (const mailbox of entry.group ?? [entry]) {
          mailbox.address = checkAddress(mailbox.address, field, item);
        }
        list.push(entry);
      }
      continue;
    }
    expect(isRecord(item), field, "a string, { name, address } or { name, group }");
    checkKeys(item, ["name", item.group ? "group" : "address"], field);
    const name = checkLine(item.name ?? "", field);
    if (item.group) {
      expect(!inGroup, field, "no group inside a group");
      list.push({ name, group: mailboxesOf(toAddresses(item.group, field, true)) });
    } else {
      list.push({ name, address: checkAddress(unfold(item.address, field).trim(), field) });
    }
  }
  // A group needs a name to be written; without one it is a plain list.
  if (!list.some((entry) => entry.group)) return list;
  return list.flatMap((entry) => entry.group && !entry.name ? entry.group : entry);
}

function plainPhrase(name: string): string {
  return NOT_ATOMS.test(name) ? quoteString(name) : name;
}

/** Tokens for a display name. `used` is how much of its first line is taken. */
export function phraseTokens(name: string, used: number, policy: Policy): string[] {
  return textTokens(name, used, policy, plainPhrase(name));
}

/** Tokens for an address list, with each display name written by `phrase`. */
export function addressTokens(
  addresses: readonly Address[],
  phrase: (name: string, first: boolean) => string[],
): string[] {
  const tokens: string[] = [];
  const suffix = (mark: string): string => tokens[tokens.length - 1] += mark;
  const add = ({ name, address, group }: Address, index: number): void => {
    if (index) suffix(",");
    if (name) { for (const token of phrase(name, !tokens.length)) tokens.push(token); }
    if (!group) {
      tokens.push(name ? `<${address}>` : address);
      return;
    }
    // RFC 2047 section 5: white space must part an encoded word from a special.
    if (!name || tokens[tokens.length - 1].endsWith("?=")) tokens.push("");
    suffix(":");
    group.forEach(add);
    suffix(";");
  };
  addresses.forEach(add);
  return tokens;
}

/** An address list as decoded text, which reads back as the same list. */
export function formatAddresses(addresses: readonly Address[]): string {
  return addressTokens(addresses, (name) => [plainPhrase(name)]).join(" ");
}
