import { mailboxesOf } from "../../headers/address_list.ts";
import { normalizeAddress } from "../../headers/address_syntax.ts";
import type { Message } from "../../parts/message.ts";

/** Japanese and Chinese put no space beside an address, so their letters are no part of one here. */
const LETTER = "a-z\\d\\u00c0-\\u052f";
const LOCAL = `[${LETTER}_.+=#$%&'*/-]`;
const DOMAIN_LABEL = `[${LETTER}-]{1,63}`;
/** It starts only where a word does, and each part is bounded, so that a search stays linear. */
const ADDRESS = new RegExp(
  `(?<![${LETTER}_])[${LETTER}_]${LOCAL}{0,63}@${DOMAIN_LABEL}(?:\\.${DOMAIN_LABEL}){1,8}`,
  "gi",
);
/** What servers put before an address without a space, as in `to=a@example.org`. */
const LABEL = /^(?:to|rcpt|recipient|address|user)=/i;

/** An address in some text, and where it starts. */
export interface Mention {
  readonly address: string;
  readonly index: number;
}

/** Each address in some text, in order. */
export function addressesIn(text: string): Mention[] {
  if (!text.includes("@")) return [];
  return Array.from(
    text.matchAll(ADDRESS),
    ({ 0: found, index }) => ({ address: found.replace(LABEL, ""), index }),
  );
}

/** The bare addresses in a message's header field. */
export function headerAddresses(message: Message | undefined, name: string): string[] {
  const mailboxes = mailboxesOf(message?.headers.getAddresses(name) ?? []);
  return mailboxes.map(({ address }) => address).filter(normalizeAddress);
}
