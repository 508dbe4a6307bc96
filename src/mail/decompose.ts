import { type Address, mailboxesOf } from "../headers/address_list.ts";
import { parametersOf } from "../headers/create_field.ts";
import { formatParameterized } from "../headers/parameters.ts";
import { convertLineEnds, CRLF, NOT_LINES, scanLines } from "../lines.ts";
import { type Message, messageOf, nodeOf } from "../parts/message.ts";
import { oneLine } from "../text.ts";
import { labelOf } from "../tree/encoding.ts";
import { dispositionOf, filenameOf, type Node, typeOf } from "../tree/node.ts";
import { readAddresses, readHeaderDate, readIds, readOtherHeaders } from "./read_headers.ts";
import { type OtherPart, readerView } from "./reader_view.ts";

/** A part that is not the text or the HTML. */
export interface DecomposedAttachment {
  /** The sender's name for it. Never use it as a path unchecked. */
  filename?: string;
  /** The media type, with only the parameters that the bytes cannot tell, such as a legacy charset. */
  contentType: string;
  /** The decoded bytes. */
  content: Uint8Array;
  /** The Content-ID, without angle brackets. */
  cid?: string;
  /** Given where it is not the default: `inline` with a `cid`, else `attachment`. */
  contentDisposition?: "inline" | "attachment";
  /** Set for another form of the body, such as AMP or an invitation. */
  alternative?: true;
}

/** A message as everyday fields, which `compose` takes back. */
export interface DecomposedMail {
  /** The author. Several authors come as a group with no name. */
  from?: Address;
  /** Who sent it on the author's behalf. */
  sender?: Address;
  /** The recipients. */
  to?: Address[];
  /** Recipients of copies. */
  cc?: Address[];
  /** Hidden recipients. */
  bcc?: Address[];
  /** Where replies go. */
  replyTo?: Address[];
  /** The subject, on one line. */
  subject?: string;
  /** The date, if it is readable. */
  date?: Date;
  /** The id, with its angle brackets. */
  messageId?: string;
  /** The id of the message that this answers. */
  inReplyTo?: string;
  /** The ids of the thread so far. */
  references?: string[];
  /** The plain text that a client would show, with `\n` line ends. */
  text?: string;
  /** The HTML that a client would show. It is the sender's, and is not sanitised. */
  html?: string;
  /** Every other part, in order. */
  attachments: DecomposedAttachment[];
  /** The other headers, without those about the content and the delivery. */
  headers: [name: string, value: string][];
}

/**
 * What `decompose` gives: a `DecomposedMail` whose attachments' bytes go straight into a `Blob` or
 * a `Response`. The named types stay wider, so that you can fill them with any bytes.
 */
export type DecomposeResult =
  & { attachments: (DecomposedAttachment & { content: Uint8Array<ArrayBuffer> })[] }
  & DecomposedMail;

function contentTypeOf(node: Node): string {
  const value = typeOf(node);
  const field = node.fields.first("content-type");
  if (value.startsWith("multipart/") || value.length > 200) return "application/octet-stream";
  const params = new Map<string, string>();
  for (const [name, text] of field ? parametersOf(field).params : []) {
    const isEvident = name === "charset" &&
      (!text || /^(utf-8|us-ascii)$/.test(node.registry.charset(text)?.name ?? ""));
    if (!isEvident && name !== "name" && name !== "boundary") params.set(name, oneLine(text));
  }
  return formatParameterized({ value, params });
}

function contentOf(node: Node): Uint8Array {
  const bytes = messageOf(node).getPayload();
  // A message inside a file with LF line ends gets back the CRLF that it travelled with.
  const wasConverted = node.policy.lineEnding === "\n" && typeOf(node).startsWith("message/") &&
    /^[78]bit$/.test(labelOf(node)) && (node.source || node.children.length) &&
    !(scanLines(bytes, CRLF | NOT_LINES) & (CRLF | NOT_LINES));
  return wasConverted ? convertLineEnds(bytes, "\r\n") : bytes;
}

function toAttachment({ node, role }: OtherPart): DecomposedAttachment {
  const filename = filenameOf(node);
  const attachment: DecomposedAttachment = filename
    ? { filename: oneLine(filename), contentType: contentTypeOf(node), content: contentOf(node) }
    : { contentType: contentTypeOf(node), content: contentOf(node) };
  const [id] = readIds(node.fields, "content-id");
  if (id) attachment.cid = id.slice(1, -1);
  const disposition = dispositionOf(node) ||
    (!filename && /^text\/(plain|html)$/.test(typeOf(node)) ? "inline" : "");
  if (role === "alternative") attachment.alternative = true;
  else if (role === "file" && disposition === (id ? "attachment" : "inline")) {
    attachment.contentDisposition = disposition;
  }
  return attachment;
}

function joinText(nodes: readonly Node[]): string {
  return nodes.map((node, index) => {
    const text = messageOf(node).getText();
    return index < nodes.length - 1 && text && !text.endsWith("\n") ? text + "\n" : text;
  }).join("");
}

/**
 * Gives a message as the fields that `compose` takes: the text and HTML that a
 * mail client would show, and every other part as an attachment.
 *
 * @example
 * ```ts
 * import { decompose, parse } from "mimewright";
 *
 * const { from, subject, text } = decompose(parse("From: a@example.com\nSubject: Hi\n\nHello"));
 * console.log(from?.address, subject, text);
 * ```
 */
export function decompose(message: Message): DecomposeResult {
  const root = nodeOf(message, "decompose");
  const { fields } = root;
  const mail: Partial<DecomposedMail> = {};
  for (const key of ["from", "sender"] as const) {
    const list = readAddresses(fields, key);
    const group = mailboxesOf(list);
    if (list.length) mail[key] = list.length > 1 && group.length ? { name: "", group } : list[0];
  }
  for (const key of ["to", "cc", "bcc", "replyTo"] as const) {
    const list = readAddresses(fields, key === "replyTo" ? "reply-to" : key);
    if (list.length) mail[key] = list;
  }
  const subject = fields.first("subject");
  if (subject) mail.subject = oneLine(subject.text());
  const date = readHeaderDate(fields);
  if (date) mail.date = date;
  const [messageId] = readIds(fields, "message-id");
  if (messageId) mail.messageId = messageId;
  const inReplyTo = readIds(fields, "in-reply-to");
  if (inReplyTo.length) mail.inReplyTo = inReplyTo.join(" ");
  const references = readIds(fields, "references");
  if (references.length) mail.references = references;

  const { text, html, others } = readerView(root);
  if (text.length) mail.text = joinText(text);
  if (html.length) mail.html = joinText(html);
  mail.attachments = others.map(toAttachment);
  mail.headers = readOtherHeaders(fields);
  return mail as DecomposeResult;
}
