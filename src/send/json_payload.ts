// Pieces that the JSON providers build their requests from.
import { utf8 } from "../bytes.ts";
import { quote } from "../errors.ts";
import type { Mailbox } from "../headers/address_list.ts";
import { formatAddresses } from "../headers/addresses.ts";
import type { Field } from "../headers/field.ts";
import { oneLine } from "../text.ts";
import type { JsonAttachment } from "./json_mail.ts";
import { checkLimit, refuse } from "./sender.ts";
import type { Settings } from "./settings.ts";

/** Refuses a file whose disposition a provider would get wrong by reading it from the cid. */
export function checkInlineByCid({ filename, cid, inline }: JsonAttachment): void {
  if (inline === !!cid) return;
  refuse(
    `attachment ${quote(filename)}`,
    "the provider shows a file inline exactly when it has a cid; leave out contentDisposition",
  );
}

/** Refuses mail that lacks what the provider demands. */
export function requireField(value: unknown, field: string): void {
  if (!value) refuse(field, "the provider refuses mail without it; give it some text");
}

/** A mailbox as `Name <address>`, quoted where needed. */
export function mailboxText(mailbox: Mailbox): string {
  return formatAddresses([mailbox]);
}

/** A header's decoded value, on one line. */
export function headerText(field: Field): string {
  return oneLine(field.text());
}

/** Headers as an object, which has no room for two of one name. */
export function headerObject(
  fields: readonly Field[],
  valueOf: (field: Field) => string,
): Record<string, string> | undefined {
  const seen = new Set<string>();
  for (const { name, key } of fields) {
    if (seen.size === seen.add(key).size) {
      refuse(name, "the provider takes it only once; join them");
    }
  }
  return fields.length
    ? Object.fromEntries(fields.map((field) => [field.name, valueOf(field)]))
    : undefined;
}

/** A list, or `undefined` for an empty one, which JSON then leaves out. */
export function unlessEmpty<T>(list: T[]): T[] | undefined {
  return list.length ? list : undefined;
}

/** The request's body, held to the size limit. */
export function jsonBody(payload: object, { maxSize }: Settings): string {
  const body = JSON.stringify(payload);
  checkLimit("maxSize", utf8(body).length, maxSize);
  return body;
}
