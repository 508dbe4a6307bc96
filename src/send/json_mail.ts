// What the providers that take fields, and build the MIME themselves, have in common.
import { fromUtf8, utf8 } from "../bytes.ts";
import { quote } from "../errors.ts";
import type { Address, Mailbox } from "../headers/address_list.ts";
import { formatAddresses } from "../headers/addresses.ts";
import { parametersOf } from "../headers/create_field.ts";
import { type Field, isSingular } from "../headers/field.ts";
import { decompose, type DecomposedAttachment } from "../mail/decompose.ts";
import { isTransit } from "../mail/read_headers.ts";
import { readerView } from "../mail/reader_view.ts";
import { messageOf, nodeOf } from "../parts/message.ts";
import { decodeCharset } from "../plugins/decode_text.ts";
import { oneLine } from "../text.ts";
import type { Deferred } from "../tree/content.ts";
import { descend, nameOf, type Node, typeOf } from "../tree/node.ts";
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

/** The way out of most refusals. */
export const USE_RAW = "use a provider that takes raw MIME";

const PART_HEADER = /^(mime-version|content-(type|transfer-encoding|disposition|id))$/;
const OWN_HEADER = /^(from|to|b?cc|reply-to|subject)$/;
const USUAL_NAMES: Record<string, string> = {
  "message/rfc822": "message.eml",
  "text/calendar": "invite.ics",
};

/** Refuses structure that fields cannot express. An attached message goes whole, as a file. */
function checkTree(node: Node, isRoot: boolean): void {
  const type = typeOf(node);
  const isMultipart = type.startsWith("multipart/");
  if (
    isMultipart ? !/\/(mixed|alternative|related)$/.test(type) : isRoot && /pkcs7-mime$/.test(type)
  ) refuse(nameOf(node), `the provider would rebuild it as plain mail; ${USE_RAW}`);
  const stray = !isRoot && node.fields.list().find(({ key }) => !PART_HEADER.test(key));
  if (stray) {
    refuse(nameOf(node), `its ${quote(stray.name)} header would be lost; delete it, or ${USE_RAW}`);
  }
  const damage = node.body === node.source?.body &&
    node.source?.defects().find(({ code }) => code === "unknown-encoding");
  if (damage) refuse(nameOf(node), `${damage.message}; ${USE_RAW}`);
  if (isMultipart) { for (const child of node.children) checkTree(child, false); }
}

/** A body travels as a string, so its text must be certain and its type plain. */
function checkBody(node: Node): void {
  if (node.source && node.body === node.source.body) {
    const guess = node.source.defects().find(({ code }) => code.includes("charset"));
    if (guess) refuse(nameOf(node), `${guess.message}; ${USE_RAW}`);
    return;
  }
  const charset = node.fields.param("content-type", "charset");
  const bytes = messageOf(node).getPayload();
  const text = node.body?.text ??
    (charset ? decodeCharset(bytes, charset, node.registry) : fromUtf8(bytes));
  if (text === undefined) {
    refuse(nameOf(node), `its bytes are in no known charset; give a string, or ${USE_RAW}`);
  }
  const field = node.fields.first("content-type");
  const name = field && [...parametersOf(field).params.keys()].find((name) => name !== "charset");
  if (name) refuse(nameOf(node), `its ${name} parameter would be lost; remove it, or ${USE_RAW}`);
}

function otherHeaders({ fields }: Node): Field[] {
  return fields.list().filter((field) => {
    const { name, key } = field;
    if (PART_HEADER.test(key)) return false;
    if (isTransit(key)) refuse(name, `would be false of rebuilt mail; delete it, or ${USE_RAW}`);
    if (isSingular(key) && fields.first(key) !== field) refuse(name, "stands twice; delete one");
    return !OWN_HEADER.test(key);
  });
}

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
