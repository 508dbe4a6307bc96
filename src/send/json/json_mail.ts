// A message as fields, for the providers that build the MIME themselves.
import { quoted } from "../../base/errors.ts";
import { type Address, type Mailbox, mailboxesOf } from "../../headers/address_list.ts";
import type { Field } from "../../headers/field.ts";
import { readParameters } from "../../headers/parameters.ts";
import { nodeOf } from "../../parts/message.ts";
import { extensionFor } from "../../plugins/extensions.ts";
import { readNamedHeaders } from "../../read/decompose.ts";
import { type DecomposedAttachment, readContent } from "../../read/read_content.ts";
import { readerView } from "../../read/reader_view.ts";
import { deferredOf } from "../../tree/body.ts";
import { nameOf } from "../../tree/content_headers.ts";
import { listTree, type Node } from "../../tree/node.ts";
import { loadMessage, type Outgoing } from "../outgoing.ts";
import { checkLimit, refuse } from "../refuse.ts";
import type { Settings } from "../settings.ts";
import { checkBody, checkTree, otherHeaders } from "./checks.ts";

/** A part that is neither the text nor the HTML. */
export interface JsonAttachment {
  /** Names it in errors. */
  readonly field: string;
  readonly filename: string;
  /** The bare media type. */
  readonly type: string;
  /** The same with the parameters that the bytes cannot tell. */
  readonly contentType: string;
  /** The same again, with the `charset=utf-8` that `decompose` leaves out as evident. */
  readonly labelledType: string;
  /** The type that the name's extension stands for, if it is a known one. */
  readonly typeByName: string | undefined;
  readonly content: Uint8Array;
  readonly cid: string | undefined;
  readonly inline: boolean;
  /** Whether it is another form of the body, such as AMP or an invitation. */
  readonly isForm: boolean;
  readonly node: Node;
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
/** The empty group that mail programs write for "no To". */
const NOBODY = /^undisclosed[ -]recipients?$/i;

function mailboxes(field: string, addresses: readonly Address[] = []): Mailbox[] {
  for (const { name, group } of addresses) {
    // Nobody sees the name of a group in Bcc.
    if (!group || field === "bcc" || (!group.length && NOBODY.test(name))) continue;
    refuse(field, `the group ${quoted(name)} cannot be sent as one; list its members`);
  }
  return mailboxesOf(addresses);
}

function toAttachment(file: DecomposedAttachment, node: Node): JsonAttachment {
  const { content, contentType, cid } = file;
  const type = readParameters(contentType).value;
  if (!cid && node.fields.first("content-id")) {
    refuse(nameOf(node), "its Content-ID is not valid; correct it or delete it");
  }
  const isUtf8 = /^utf-?8$/i.test(node.fields.param("content-type", "charset") ?? "");
  const filename = file.filename ?? USUAL_NAMES[type] ??
    "attachment" + extensionFor(type, node.registry);
  return {
    field: nameOf(node),
    filename,
    type,
    contentType,
    labelledType: contentType + (isUtf8 ? "; charset=utf-8" : ""),
    typeByName: node.registry.typeByExtension(filename),
    content,
    cid,
    inline: file.contentDisposition ? file.contentDisposition === "inline" : !!cid,
    isForm: !!file.alternative,
    node,
  };
}

/** The size of the Blobs in a tree, which is known before they are read. */
function sizeOfBlobs(root: Node): number {
  let total = 0;
  for (const { body } of listTree(root)) {
    total += deferredOf(body)?.size ?? 0;
  }
  return total;
}

/** A message as fields, or an error if they cannot hold all of it. */
export async function jsonMail(outgoing: Outgoing, { maxSize }: Settings): Promise<JsonMail> {
  const root = nodeOf(outgoing.message, "send");
  checkTree(root, true);
  const headers = otherHeaders(root);
  checkLimit("maxSize", sizeOfBlobs(root), maxSize);
  await loadMessage(outgoing);

  const view = readerView(root);
  [...view.text, ...view.html].forEach(checkBody);
  const { text, html, files } = readContent(view);
  const mail = readNamedHeaders(root.fields);
  if (!mail.from || mail.from.group) refuse("from", "the provider takes exactly one author");
  return {
    from: mail.from,
    to: mailboxes("to", mail.to),
    cc: mailboxes("cc", mail.cc),
    bcc: mailboxes("bcc", mail.bcc),
    replyTo: mailboxes("replyTo", mail.replyTo),
    subject: mail.subject ?? "",
    text,
    html,
    attachments: files.map(({ attachment, node }) => toAttachment(attachment, node)),
    headers,
  };
}
