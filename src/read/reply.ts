import { isAscii } from "../base/bytes.ts";
import { checkBoolean, expect } from "../base/errors.ts";
import { policies } from "../base/policy.ts";
import { isRecord } from "../base/values.ts";
import { compose } from "../compose/compose.ts";
import { isAbsent, presentAddresses } from "../compose/input.ts";
import type { MailFields } from "../compose/mail_fields.ts";
import type { FieldList } from "../headers/field_list.ts";
import { type Message, nodeOf } from "../parts/message.ts";
import { readIds } from "./read_headers.ts";
import { replyRecipients } from "./reply_recipients.ts";
import { prefixedSubject, REPLY_PREFIX } from "./subject_prefix.ts";

/** What `reply` takes. A field that is given replaces the one worked out from the original. */
export interface ReplyFields extends MailFields {
  /** Also copies the original's other recipients, apart from `from` itself. */
  all?: boolean | null | undefined;
}

/** The caller's fields over some defaults, which fill in those that are absent. */
export function withDefaults(fields: MailFields, defaults: MailFields): MailFields {
  const isMissing = (key: string): boolean =>
    key === "to" ? !presentAddresses(fields.to).length : isAbsent(fields[key as keyof MailFields]);
  const missing = Object.entries(defaults).filter(([key]) => isMissing(key));
  return { ...fields, ...Object.fromEntries(missing) };
}

/** The ids of the thread before a message (RFC 5322 section 3.6.4). */
function threadBefore(header: FieldList): string[] {
  const references = readIds(header, "references");
  const parents = readIds(header, "in-reply-to");
  return references.length || parents.length > 1 ? references : parents;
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
  checkBoolean(all, "all");
  const { to, cc } = replyRecipients(header, own, !!all);
  const inReplyTo = readIds(header, "message-id").slice(0, 1);
  const earlier = threadBefore(header).filter((id) => id !== inReplyTo[0]);
  const needsUtf8 = [...to, ...cc].some(({ address }) => !isAscii(address));
  return compose(withDefaults({ ...own, cc: [cc, own.cc ?? []].flat() }, {
    to,
    subject: prefixedSubject(header, REPLY_PREFIX),
    inReplyTo,
    references: [...earlier, ...inReplyTo],
    policy: needsUtf8 ? policies.smtpUtf8 : undefined,
  }));
}
