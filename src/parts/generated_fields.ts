// The two headers that we make up where the caller gives none.
import { randomId } from "../base/random_id.ts";
import { mailboxesOf } from "../headers/address_list.ts";
import { isUsualDomain } from "../headers/address_syntax.ts";
import { writeDate } from "../headers/dates.ts";
import type { Field } from "../headers/field.ts";
import { tokenField } from "../headers/field_kinds.ts";
import type { FieldList } from "../headers/field_list.ts";

function generatedField(name: string, token: string): Field {
  // A spread would take 8% of the time of a small mail.
  return Object.assign(tokenField(name, [token]), { generated: true });
}

/** A Date that says now. */
export function generatedDate(): Field {
  return generatedField("Date", writeDate({ time: Date.now(), offset: 0 }));
}

/** A random Message-ID at the sender's domain. */
export function generatedMessageId(fields: FieldList): Field {
  const [sender] = mailboxesOf([...fields.addresses("from"), ...fields.addresses("sender")]);
  // Without a sender, a reserved domain (RFC 2606) gives away no host name.
  const address = sender?.address ?? "";
  const domain = address.slice(address.lastIndexOf("@") + 1);
  const isUsable = address.includes("@") && isUsualDomain(domain);
  return generatedField(
    "Message-ID",
    `<${randomId()}@${isUsable ? domain : "mimewright.invalid"}>`,
  );
}

/** Adds a Date and a Message-ID where they are missing. Receivers distrust mail without either. */
export function addDateAndId(fields: FieldList): void {
  if (!fields.first("date")) fields.push(generatedDate());
  if (!fields.first("message-id")) fields.push(generatedMessageId(fields));
}
