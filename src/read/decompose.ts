import { oneLine } from "../base/text.ts";
import { lazy } from "../base/values.ts";
import { type Address, mailboxesOf } from "../headers/address_list.ts";
import type { FieldList } from "../headers/field_list.ts";
import { type Message, nodeOf } from "../parts/message.ts";
import type { Defect } from "../tree/defect.ts";
import { listTree, type Node } from "../tree/node.ts";
import { type DecomposedAttachment, readContent } from "./read_content.ts";
import { readAddresses, readHeaderDate, readIds, readOtherHeaders } from "./read_headers.ts";
import { readerView } from "./reader_view.ts";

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
  /** The damage in all of its parts, in order. It is found when this is first read. */
  defects?: Defect[];
}

/**
 * What `decompose` gives: a `DecomposedMail` that always has `defects`, and whose attachments' bytes
 * go straight into a `Blob` or a `Response`. The named types stay wider, so that you can fill them.
 */
export type DecomposeResult =
  & {
    attachments: (DecomposedAttachment & { content: Uint8Array<ArrayBuffer> })[];
    defects: Defect[];
  }
  & DecomposedMail;

/** A result whose header fields are still being filled in. */
type Draft = Partial<DecomposedMail>;

function readAuthor(fields: FieldList, key: string): Address | undefined {
  const list = readAddresses(fields, key);
  const group = mailboxesOf(list);
  return list.length > 1 && group.length ? { name: "", group } : list[0];
}

/** The header fields that `compose` has names for. Those that are absent have no key. */
export function readNamedHeaders(fields: FieldList): Draft {
  const mail: Draft = {};
  const put = <Key extends keyof Draft>(key: Key, value: Draft[Key]): void => {
    const isEmpty = value === undefined || (Array.isArray(value) && !value.length);
    if (!isEmpty) mail[key] = value;
  };
  const subject = fields.first("subject");
  put("from", readAuthor(fields, "from"));
  put("sender", readAuthor(fields, "sender"));
  put("to", readAddresses(fields, "to"));
  put("cc", readAddresses(fields, "cc"));
  put("bcc", readAddresses(fields, "bcc"));
  put("replyTo", readAddresses(fields, "reply-to"));
  put("subject", subject && oneLine(subject.text()));
  put("date", readHeaderDate(fields));
  put("messageId", readIds(fields, "message-id")[0]);
  put("inReplyTo", readIds(fields, "in-reply-to").join(" ") || undefined);
  put("references", readIds(fields, "references"));
  return mail;
}

const FIND_DEFECTS = Symbol("findDefects");
type WithLazyDefects = { [FIND_DEFECTS]: { find: () => Defect[] } };

/** One getter serves every result: V8 keeps a new one, and the whole message with it, until a full collection. */
const LAZY_DEFECTS = {
  enumerable: true,
  configurable: true,
  get(this: WithLazyDefects): Defect[] {
    return this[FIND_DEFECTS].find();
  },
  set(this: WithLazyDefects, defects: Defect[]): void {
    this[FIND_DEFECTS].find = () => defects;
  },
};

/** Finding defects reads every body again, which a caller who never looks should not pay for. */
function addLazyDefects(mail: Draft, root: Node): void {
  const sources = listTree(root).map(({ source }) => source);
  const find = lazy(() => sources.flatMap((source) => source?.defects() ?? []));
  // A proxy may not wrap the value of a fixed property, and reactive stores wrap every object.
  Object.defineProperty(mail, FIND_DEFECTS, { value: { find }, configurable: true });
  Object.defineProperty(mail, "defects", LAZY_DEFECTS);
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
  const mail = readNamedHeaders(root.fields);
  const { text, html, files } = readContent(readerView(root));
  if (text !== undefined) mail.text = text;
  if (html !== undefined) mail.html = html;
  mail.attachments = files.map(({ attachment }) => attachment);
  mail.headers = readOtherHeaders(root.fields);
  addLazyDefects(mail, root);
  return mail as DecomposeResult;
}
