// A message as fields, for the providers that build the MIME themselves.
import { quote } from "../errors.ts";
import type { Address, Mailbox } from "../headers/address_list.ts";
import type { Field } from "../headers/field.ts";
import { decompose, type DecomposedAttachment } from "../mail/decompose.ts";
import { readerView } from "../mail/reader_view.ts";
import { nodeOf } from "../parts/message.ts";
import type { Deferred } from "../tree/content.ts";
import { descend, nameOf, type Node, typeOf } from "../tree/node.ts";
import { checkBody, checkTree, otherHeaders, USE_RAW } from "./json_checks.ts";
import { toBase64 } from "./raw_mail.ts";
import { checkLimit, loadMessage, type Outgoing, refuse } from "./sender.ts";
import type { Settings } from "./settings.ts";

/** A file, ready for JSON. */
export interface JsonAttachment {
  readonly filename: string;
  readonly contentType: string;
  /** The same, with the `charset=utf-8` that `decompose` leaves out as evident. */
  readonly labelledType: string;
  readonly base64: string;
  readonly cid: string | undefined;
  readonly inline: boolean;
}

/** Everything that a message holds, as fields. */
export interface JsonMail {
  readonly from: Mailbox;
  readonly to: Mailbox[];
  readonly cc: Mailbox[];
  readonly bcc: Mailbox[];
  readonly replyTo: Mailbox[];
  readonly subject: string;
  readonly text: string | undefined;
  readonly html: string | undefined;
  readonly attachments: JsonAttachment[];
  /** The headers that have no field above. */
  readonly headers: Field[];
}

const USUAL_NAMES: Record<string, string> = {
  "message/rfc822": "message.eml",
  "text/calendar": "invite.ics",
};

function mailboxes(field: string, addresses: readonly Address[] = []): Mailbox[] {
  return addresses.flatMap((entry) =>
    // Nobody sees the name of a group in Bcc.
    !entry.group || field === "bcc"
      ? entry.group ?? entry
      : refuse(field, `the group ${quote(entry.name)} cannot be sent as one; list its members`)
  );
}

function toAttachment(file: DecomposedAttachment, node: Node): JsonAttachment {
  const type = typeOf(node);
  // Clients find an invitation by its type and its method, even when it is attached.
  if (file.alternative && type !== "text/calendar") {
    refuse(nameOf(node), `the provider has no field for this form of the body; ${USE_RAW}`);
  }
  if (!file.cid && node.fields.first("content-id")) {
    refuse(nameOf(node), "its Content-ID is not valid; correct it or delete it");
  }
  const isUtf8 = /^utf-?8$/i.test(node.fields.param("content-type", "charset") ?? "");
  return {
    filename: file.filename ?? USUAL_NAMES[type] ?? "attachment",
    contentType: file.contentType,
    labelledType: file.contentType + (isUtf8 ? "; charset=utf-8" : ""),
    base64: toBase64(file.content),
    cid: file.cid,
    inline: file.contentDisposition ? file.contentDisposition === "inline" : !!file.cid,
  };
}

/** A message as fields, or an error if they cannot hold all of it. */
export async function jsonMail(outgoing: Outgoing, { maxSize }: Settings): Promise<JsonMail> {
  const root = nodeOf(outgoing.message, "send");
  checkTree(root, true);
  const headers = otherHeaders(root);
  let unread = 0; // A Blob that is too large is never read.
  for (const [{ body }] of descend(root)) unread += (body?.data as Deferred | undefined)?.size ?? 0;
  checkLimit("maxSize", unread, maxSize);
  await loadMessage(outgoing);

  const view = readerView(root);
  [...view.text, ...view.html].forEach(checkBody);
  const mail = decompose(outgoing.message);
  if (!mail.from || mail.from.group) refuse("from", "the provider takes exactly one author");
  const to = mailboxes("to", mail.to);
  if (!to.length) refuse("to", "the provider needs a recipient here, beside any cc or bcc");
  return {
    from: mail.from,
    to,
    cc: mailboxes("cc", mail.cc),
    bcc: mailboxes("bcc", mail.bcc),
    replyTo: mailboxes("replyTo", mail.replyTo),
    subject: mail.subject ?? "",
    text: mail.text,
    html: mail.html,
    attachments: mail.attachments.map((file, i) => toAttachment(file, view.others[i].node)),
    headers,
  };
}
