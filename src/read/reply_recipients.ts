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

/** Works out an answer's recipients. With `all`, the original's other recipients are copied. */
export function replyRecipients(
  original: FieldList,
  fields: MailFields,
  all: boolean,
): ReplyRecipients {
  const received = (key: string): Mailbox[] => mailboxesOf(readAddresses(original, key));
  const given = (key: "from" | "replyTo" | "to" | "cc" | "bcc"): Mailbox[] => {
    const place = key === "from" ? "author" : "list";
    return mailboxesOf(toAddresses(presentAddresses(fields[key]), key, place));
  };
  /** Each address once, without those in the given fields. */
  const startUnseenAfter = (
    ...keys: Parameters<typeof given>[0][]
  ): (list: Mailbox[]) => Mailbox[] => {
    const unseen = startUnseen();
    unseen(keys.flatMap(given));
    return unseen;
  };

  const authors = received("from").length ? received("from") : received("sender");
  // A list's reader says with this where answers to all should go, in place of the usual rules.
  const followUp = all ? received("mail-followup-to") : [];
  // The first of these that has somebody other than oneself is answered. So only one's own mail
  // goes to its recipients, and a Reply-To that points back at oneself is passed over.
  const choices = [followUp, received("reply-to"), authors];
  if (authors.length) choices.push(received("to"), received("cc"));
  const answered = choices.map((list) => startUnseenAfter("from")(list)).find((list) =>
    list.length
  );

  const to = given("to").length
    ? []
    : answered ?? [received("reply-to"), authors].find((list) => list.length) ?? [];
  if (!all) return { to, cc: [] };
  const unseen = startUnseenAfter("from", "replyTo", "to", "cc", "bcc");
  unseen(to);
  const everyone = followUp.length
    ? followUp
    : [...answered ?? [], ...received("to"), ...received("cc")];
  return { to, cc: unseen(everyone) };
}
