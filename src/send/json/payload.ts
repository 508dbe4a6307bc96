// Pieces that the JSON providers build their requests from.
import { oneLine } from "../../base/text.ts";
import { addIfNew } from "../../base/values.ts";
import type { Mailbox } from "../../headers/address_list.ts";
import type { Field } from "../../headers/field.ts";
import { formatAddresses } from "../../headers/write_addresses.ts";
import { citedIds } from "../../parts/place_file.ts";
import { checkBodySize, joinBody, jsonPieces, type RequestBody } from "../http/request_body.ts";
import { refuse } from "../refuse.ts";
import type { Settings } from "../settings.ts";
import { USE_RAW } from "./checks.ts";
import type { JsonAttachment, JsonMail } from "./json_mail.ts";

/** Refuses a form of the body that would arrive as a mere file. */
export function refuseForm({ field }: JsonAttachment): never {
  refuse(field, `the provider has no field for this form of the body; ${USE_RAW}`);
}

/**
 * The files for a provider that has no other forms of the body, and that shows a file inline
 * exactly when it has a cid. Gmail gives every file a cid, so one that is meant as an attachment
 * keeps it only if the HTML shows it.
 */
export function filesInlineByCid({ attachments, html }: JsonMail): JsonAttachment[] {
  let cited: Set<string> | undefined;
  return attachments.map((file) => {
    // Clients find an invitation by its type and its method, even when it is attached.
    if (file.isForm && file.type !== "text/calendar") refuseForm(file);
    if (!file.cid || file.inline) return file;
    cited ??= citedIds(html ?? "");
    return cited.has(file.cid) ? file : { ...file, cid: undefined };
  });
}

/** Refuses mail that lacks what the provider demands. */
export function requireField(value: unknown, field: string): void {
  if (!value) refuse(field, "the provider refuses mail without it; give it some text");
}

/** Refuses mail that has recipients only in Cc or Bcc. */
export function requireTo({ to }: JsonMail): void {
  if (!to.length) refuse("to", "the provider needs a recipient here, beside any cc or bcc");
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
    if (!addIfNew(seen, key)) {
      refuse(name, "the provider takes it only once; join them");
    }
  }
  return fields.length
    ? Object.fromEntries(fields.map((field) => [field.name, valueOf(field)]))
    : undefined;
}

/** The request's body, held to the size limit. */
export function jsonBody(payload: object, { maxSize }: Settings): Promise<RequestBody> {
  const body = jsonPieces(payload);
  checkBodySize(body, maxSize);
  return joinBody(body);
}
