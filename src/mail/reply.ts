import { isAscii } from "../bytes.ts";
import { expect } from "../errors.ts";
import { toAddresses } from "../headers/address_input.ts";
import { type Mailbox, mailboxesOf, startUnseen } from "../headers/address_list.ts";
import type { FieldList } from "../headers/field_list.ts";
import { type Message, nodeOf } from "../parts/message.ts";
import { policies } from "../policy.ts";
import { oneLine } from "../text.ts";
import { isRecord } from "../values.ts";
import { compose } from "./compose.ts";
import { isAbsent } from "./input.ts";
import type { MailFields } from "./mail_fields.ts";
import { readAddresses, readIds } from "./read_headers.ts";

/** What `reply` takes. A field that is given replaces the one worked out from the original. */
export interface ReplyFields extends MailFields {
  /** Also copies the original's other recipients, apart from `from` itself. */
  all?: boolean | null;
}

/** The original's subject on one line, with `prefix` unless it starts as `existing` says. */
export function prefixedSubject(original: FieldList, prefix: string, existing: RegExp): string {
  const subject = oneLine(original.first("subject")?.text() ?? "").trim();
  return existing.test(subject) ? subject : `${prefix} ${subject}`.trim();
}

/** The caller's fields over some defaults, which fill in those that are absent. */
export function withDefaults(fields: MailFields, defaults: MailFields): MailFields {
  const missing = Object.entries(defaults).filter(([key]) =>
    isAbsent(fields[key as keyof MailFields])
  );
  return { ...fields, ...Object.fromEntries(missing) };
}

function recipientsOf(
  original: FieldList,
  fields: MailFields,
  all: boolean,
): { to: Mailbox[]; cc: Mailbox[] } {
  const read = (key: string): Mailbox[] => mailboxesOf(readAddresses(original, key));
  const given = (key: "from" | "to" | "bcc"): Mailbox[] =>
    mailboxesOf(toAddresses([fields[key]].flat().filter((item) => !isAbsent(item)), key));
  const unseen = startUnseen();

  unseen([...given("from"), ...given("to"), ...given("bcc")]);
  const authors = [read("reply-to"), read("from"), read("sender")].find((list) => list.length) ??
    [];
  let to = isAbsent(fields.to) ? unseen(authors) : [];
  // An answer to one's own message goes to those who got it.
  if (isAbsent(fields.to) && authors.length && !to.length) to = unseen(read("to"));
  const cc = all ? unseen([...authors, ...read("to"), ...read("cc")]) : [];
  return { to: to.length || cc.length ? to : authors, cc };
}

/**
 * Builds an answer: to Reply-To or else From, in the same thread, with `Re:`
 * once. Nothing in the original can add a header or make this fail.
 *
 * @example
 * ```ts
 * import { parse, reply } from "mimewright";
 *
 * const original = parse("From: a@example.org\nSubject: Hi\nMessage-ID: <1@example.org>\n\nHello");
 * console.log(reply(original, { from: "help@example.com", text: "Thanks!" }).toString());
 * ```
 */
export function reply(original: Message, fields: ReplyFields): Message {
  const header = nodeOf(original, "reply").fields;
  expect(isRecord(fields as unknown), "reply", "fields as an object");
  const { all, ...own } = fields;
  expect(typeof (all ?? false) === "boolean", "all", "a boolean");
  const { to, cc } = recipientsOf(header, own, !!all);
  const id = readIds(header, "message-id").slice(0, 1);
  const earlier = readIds(header, "references");
  const parents = readIds(header, "in-reply-to");
  // RFC 5322 section 3.6.4
  const thread = earlier.length ? earlier : parents.length === 1 ? parents : [];
  const needsUtf8 = [...to, ...cc].some(({ address }) => !isAscii(address));
  return compose(withDefaults({ ...own, cc: [cc, own.cc ?? []].flat() }, {
    to,
    subject: prefixedSubject(header, "Re:", /^re ?(\[\d+\])?:/i),
    inReplyTo: id,
    references: [...thread.filter((earlier) => earlier !== id[0]), ...id],
    policy: needsUtf8 ? policies.smtpUtf8 : undefined,
  }));
}
