// Who gets an answer.
import { presentAddresses } from "../compose/input.ts";
import type { MailFields } from "../compose/mail_fields.ts";
import { toAddresses } from "../headers/address_input.ts";
import { type Mailbox, mailboxesOf, startUnseen } from "../headers/address_list.ts";
import type { FieldList } from "../headers/field_list.ts";
import { readAddresses } from "./read_headers.ts";

/** The recipients that a reply adds to those that its caller gave. */
export interface ReplyRecipients {
  readonly to: Mailbox[];
  readonly cc: Mailbox[];
}

type AddressField = "from" | "replyTo" | "to" | "cc" | "bcc";

function givenMailboxes(fields: MailFields, key: AddressField): Mailbox[] {
  const place = key === "from" ? "author" : "list";
  return mailboxesOf(toAddresses(presentAddresses(fields[key]), key, place));
}

/** Each mailbox of a list once, apart from those to leave out. */
function without(list: Mailbox[], leftOut: Mailbox[]): Mailbox[] {
  const unseen = startUnseen();
  unseen(leftOut);
  return unseen(list);
}

function firstFilled(lists: Mailbox[][]): Mailbox[] {
  return lists.find((list) => list.length) ?? [];
}

/** Works out an answer's recipients. With `all`, the original's other recipients are copied. */
export function replyRecipients(
  original: FieldList,
  fields: MailFields,
  all: boolean,
): ReplyRecipients {
  const received = (key: string): Mailbox[] => mailboxesOf(readAddresses(original, key));
  const self = givenMailboxes(fields, "from");
  const authors = firstFilled([received("from"), received("sender")]);
  // A list's reader says with this where answers to all should go, in place of the usual rules.
  const followUp = all ? received("mail-followup-to") : [];

  // The first of these that has somebody other than oneself is answered. So only one's own mail
  // goes to its recipients, and a Reply-To that points back at oneself is passed over.
  const choices = [followUp, received("reply-to"), authors];
  if (authors.length) choices.push(received("to"), received("cc"));
  const answered = firstFilled(choices.map((list) => without(list, self)));
  const hasOwnTo = givenMailboxes(fields, "to").length > 0;
  const to = hasOwnTo ? [] : firstFilled([answered, received("reply-to"), authors]);
  if (!all) return { to, cc: [] };

  const everyone = followUp.length ? followUp : [...answered, ...received("to"), ...received("cc")];
  const named = (["replyTo", "to", "cc", "bcc"] as const).flatMap((key) =>
    givenMailboxes(fields, key)
  );
  return { to, cc: without(everyone, [...self, ...named, ...to]) };
}
