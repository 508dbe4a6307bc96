// Turns received header text, which may hold anything, into values that `compose` accepts.
import { isAscii } from "../bytes.ts";
import type { Address, Mailbox } from "../headers/address_list.ts";
import { normalizeAddress } from "../headers/address_syntax.ts";
import { createField } from "../headers/create_field.ts";
import { readDate } from "../headers/dates.ts";
import { type Field, isSingular, kindOf } from "../headers/field.ts";
import type { FieldList } from "../headers/field_list.ts";
import { isId } from "../headers/identifiers.ts";
import { quoteString, withoutComments } from "../headers/syntax.ts";
import { oneLine } from "../text.ts";
import { HEADER_NAMES } from "./compose_headers.ts";

/** The headers that have a field of their own in `compose`. */
const OWN_FIELD = new Set(Object.values(HEADER_NAMES).map((name) => name.toLowerCase()));

/** Whether a header describes the content, which is rebuilt. */
function isStructural(key: string): boolean {
  return /^(content-(?!language$)|mime-version$)/.test(key);
}

/** Whether a header records one delivery, and would be false of any other message. */
export function isTransit(key: string): boolean {
  return /^((x-)?received(-spf)?|return-path|delivered-to|authentication-results|arc-.*|(x-google-)?dkim-signature|domainkey-signature|resent-.*)$/
    .test(key);
}

function usableAddress(address: string): string | undefined {
  // Some carriers hand out names like "a..b.", which are legal only in quotes.
  return normalizeAddress(address) ??
    normalizeAddress(address.replace(/^[\w.+-]+(?=@)/, quoteString));
}

/** The addresses in a header. Text that is no address is kept as the name of an empty group. */
export function readAddresses(fields: FieldList, key: string): Address[] {
  const list: Address[] = [];
  const sort = (mailbox: Mailbox, into: Address[]): void => {
    const address = usableAddress(mailbox.address);
    const shown = address ? "" : oneLine(`${mailbox.name} ${mailbox.address}`).trim();
    if (address) into.push({ name: mailbox.name, address });
    else if (shown) list.push({ name: shown, group: [] });
  };
  for (const entry of fields.addresses(key)) {
    const members: Mailbox[] = [];
    if (entry.group && entry.name) list.push({ name: entry.name, group: members });
    for (const mailbox of entry.group ?? [entry]) {
      sort(mailbox, entry.group && entry.name ? members : list);
    }
  }
  return list;
}

/** The usable message ids in a header, with their angle brackets. */
export function readIds(fields: FieldList, key: string): string[] {
  const field = fields.first(key);
  if (!field) return [];
  const text = field.text();
  const bare = (): string[] =>
    withoutComments(text).split(/[\s,]+/).filter((word, _, all) =>
      all.length === 1 || word.includes("@")
    );
  return (text.match(/<[^<>]*>/g)?.map((id) => id.slice(1, -1).replace(/[ \t]+/g, "")) ?? bare())
    .filter((id) => isId(id) && id.length < 980 && (isAscii(id) || !field.received))
    .map((id) => `<${id}>`);
}

/** The date, if it can be read and written. */
export function readHeaderDate(fields: FieldList): Date | undefined {
  const date = new Date(readDate(fields.first("date")?.text() ?? "")?.time ?? NaN);
  const year = date.getUTCFullYear();
  return year >= 1900 && year <= 9999 ? date : undefined;
}

function isWritable({ name, key }: Field, text: string): boolean {
  if (kindOf(key) === "text") return name.length <= 900 && !name.startsWith("--");
  try {
    createField(name, text);
    return true;
  } catch {
    return false;
  }
}

/** The headers that have no field of their own, and would still be true of a rebuilt message. */
export function readOtherHeaders(fields: FieldList): [string, string][] {
  const pairs: [string, string][] = [];
  for (const field of fields.list()) {
    const { name, key } = field;
    if (OWN_FIELD.has(key) || isStructural(key) || isTransit(key)) continue;
    const text = oneLine(field.text());
    if (isWritable(field, text) && (fields.first(key) === field || !isSingular(key))) {
      pairs.push([name, text]);
    }
  }
  return pairs;
}
