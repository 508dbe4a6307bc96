import { checkKeys, expect, fail } from "../base/errors.ts";
import { mistakeIn } from "../base/mistakes.ts";
import { markAsOurs, refuseOtherCopy } from "../base/other_copy.ts";
import { type Policy, type PolicyOptions, resolvePolicy } from "../base/policy.ts";
import { asBytes, isRecord } from "../base/values.ts";
import type { Encoder, TransferEncoding } from "../encoders/encoder.ts";
import { type AddressInput, toAddresses } from "../headers/address_input.ts";
import { createField, type HeaderValue } from "../headers/create_field.ts";
import { addressField } from "../headers/field_kinds.ts";
import { CheckedHeaders, type MessageHeaders } from "../headers/message_headers.ts";
import type { Params } from "../headers/parameters.ts";
import { resolveRegistry } from "../plugins/default_registry.ts";
import type { Registry } from "../plugins/registry.ts";
import { deferredOf } from "../tree/body.ts";
import { type Content, isReadable, loadData } from "../tree/content.ts";
import { dispositionOf, filenameOf, isMultipart, nameOf, typeOf } from "../tree/content_headers.ts";
import type { Defect } from "../tree/defect.ts";
import { createNode, listTree, type Node } from "../tree/node.ts";
import { encodedBody, type PayloadOptions, storePayload } from "../tree/payload.ts";
import { payloadOf, textOf } from "../tree/read_payload.ts";
import { writtenTypeOf } from "../writer/plan_leaf.ts";
import { planTree, type WriteOptions } from "../writer/plan_tree.ts";
import { byteLength, toBytes, toText } from "../writer/to_bytes.ts";
import { toStream } from "../writer/to_stream.ts";
import { type FileOptions, nodeForFile } from "./attachment.ts";
import { checkChild, copyTree, insertChildren, locate, marginOf, setMargin } from "./edit_tree.ts";
import { type Envelope, recipientsOf, senderOf } from "./envelope.ts";
import { fixEncoder, runEncoderFunction } from "./fix_encoding.ts";
import { generatedDate, generatedMessageId } from "./generated_fields.ts";
import { describeTree } from "./inspect.ts";
import { isWholeMessage, placeFile } from "./place_file.ts";

/** Options of every part. */
export interface PartOptions {
  /** Parameters of the Content-Type. */
  params?: Params | undefined;
  /** How the part is written when it is the root. The default is `policies.smtp`. */
  policy?: PolicyOptions | undefined;
  /** Where it finds its plugins. The default is `defaultRegistry`. */
  registry?: Registry | undefined;
}

/**
 * A registered name, an `Encoder`, or a function that is called once with the
 * part: it reads `getPayload()`, stores the encoded form with `setPayload()`,
 * and sets Content-Transfer-Encoding.
 */
export type EncoderOption = TransferEncoding | Encoder | ((part: Message) => unknown);

/** The keys of `PartOptions`. */
export const PART_OPTIONS: readonly string[] = ["params", "policy", "registry"];

/**
 * The state behind a message, or a `TypeError` that names `field`. The class's static block sets it,
 * since only code inside that can reach a private member.
 */
export let nodeOf: (part: Message, field: string) => Node;

/** The node that the constructor is about to be called for, in place of a new one. */
let adopted: Node | undefined;

function nodeFor(options: PartOptions): Node {
  checkKeys(options, PART_OPTIONS, "options");
  return createNode(resolvePolicy(options.policy), resolveRegistry(options.registry));
}

/** How to make a message of what a caller gave in its place. */
function wayToMessage(given: unknown): string {
  if (typeof given === "string" || asBytes(given)) return "; read mail with parse() first";
  if (isReadable(given)) return "; read mail with await parseStream() first";
  return isRecord(given) && !mistakeIn(given) ? "; make one of fields with compose()" : "";
}

/** Gives a node its `Message`. Subclasses take other arguments, so only their prototype is used. */
function adopt(node: Node, ownerClass: Node["ownerClass"]): Message {
  adopted = node;
  return Reflect.construct(Message, [], ownerClass ?? Message);
}

/**
 * Headers and a payload, or child parts. Every part is a `Message`.
 *
 * @example
 * ```ts
 * import { Message } from "mimewright";
 *
 * const message = new Message().from("a@example.com").subject("Hi").setPayload("Grüße\n");
 * console.log(message.toString());
 * ```
 */
export class Message {
  readonly #node: Node;
  #headers?: MessageHeaders;
  #parts?: readonly Message[];
  /** An encoder function that waits for content. */
  #pendingEncoder?: EncoderOption;
  #inEncoderFunction = false;

  static {
    markAsOurs(this.prototype);
    nodeOf = (part, field) => {
      if (part instanceof Message) return part.#node;
      refuseOtherCopy(part, field);
      expect(false, field, "a Message" + wayToMessage(part), part);
    };
  }

  /** Makes a part with no headers and no content. */
  constructor(options: PartOptions = {}) {
    this.#node = adopted ?? nodeFor(options);
    adopted = undefined;
    this.#node.owner = this;
    if (options.params) this.addHeader("Content-Type", "text/plain", options.params);
  }

  /** The header fields. */
  get headers(): MessageHeaders {
    this.#headers ??= new CheckedHeaders(this.#node);
    return this.#headers;
  }

  /** The lower-case `type/subtype`, as the part's own policy writes it. */
  get contentType(): string {
    return writtenTypeOf(this.#node);
  }

  /** A multipart's text before its first part, which mail clients do not show. */
  get preamble(): string | undefined {
    return marginOf(this.#node, "preamble");
  }

  set preamble(text: string | null | undefined) {
    setMargin(this.#node, "preamble", text);
  }

  /** A multipart's text after its last part, likewise. */
  get epilogue(): string | undefined {
    return marginOf(this.#node, "epilogue");
  }

  set epilogue(text: string | null | undefined) {
    setMargin(this.#node, "epilogue", text);
  }

  /** The decoded file name. A received one is the sender's text: never use it as a path unchecked. */
  get filename(): string | undefined {
    return filenameOf(this.#node);
  }

  /** The children; for `message/rfc822`, the wrapped message. */
  get parts(): readonly Message[] {
    this.#parts ??= Object.freeze(this.#node.children.map(messageOf));
    return this.#parts;
  }

  /** The damage that the parser found in this part. A built part has none. */
  get defects(): readonly Defect[] {
    return this.#node.source?.defects() ?? [];
  }

  /** The policy that this part is written with, as the root, unless the call gives another. */
  get policy(): Policy {
    return this.#node.policy;
  }

  /** Adds a header field, as `headers.append` does. */
  addHeader(name: string, value: HeaderValue, params?: Params): this {
    this.headers.append(name, value, params);
    return this;
  }

  /** Sets the author. */
  from(...addresses: AddressInput[]): this {
    return this.#set("From", addresses);
  }

  /** Adds recipients. */
  to(...addresses: AddressInput[]): this {
    return this.#addRecipients("To", addresses);
  }

  /** Adds recipients of copies. */
  cc(...addresses: AddressInput[]): this {
    return this.#addRecipients("Cc", addresses);
  }

  /** Adds hidden recipients. They are in `envelope()`, and written only with `keepBcc`. */
  bcc(...addresses: AddressInput[]): this {
    return this.#addRecipients("Bcc", addresses);
  }

  /** Sets where replies go. */
  replyTo(...addresses: AddressInput[]): this {
    return this.#set("Reply-To", addresses);
  }

  /** Sets the subject. */
  subject(text: string): this {
    return this.#set("Subject", text);
  }

  /** Sets the date: now, a `Date`, or RFC 5322 or ISO 8601 text with a zone. */
  date(date?: Date | string): this {
    if (date !== undefined) return this.#set("Date", date);
    this.#node.fields.set(generatedDate());
    return this;
  }

  /** Sets the message id; by default a random one at the sender's domain, so set `from` first. */
  messageId(id?: string): this {
    if (id !== undefined) return this.#set("Message-ID", id);
    this.#node.fields.set(generatedMessageId(this.#node.fields));
    return this;
  }

  /**
   * The content with its transfer encoding undone. It may be a view of the
   * part's own bytes. Text has CRLF line ends; a multipart gives no bytes.
   */
  getPayload(): Uint8Array<ArrayBuffer> {
    const node = this.#node;
    const wrapsMessage = node.children.length > 0 && typeOf(node).startsWith("message/");
    return wrapsMessage ? this.parts[0].toBytes() : payloadOf(node);
  }

  /** The content as text, with `\n` line ends. */
  getText(): string {
    return textOf(this.#node, () => this.getPayload());
  }

  /** Replaces the content. Charset and transfer encoding follow it, unless the caller fixed them. */
  setPayload(content: Content, options: PayloadOptions = {}): this {
    checkKeys(options, ["charset", "encoded"], "setPayload");
    const node = this.#node;
    if (this.#inEncoderFunction) node.body = encodedBody(node, content);
    else storePayload(node, content, options);
    return this.#pendingEncoder ? this.transferEncoding(this.#pendingEncoder) : this;
  }

  /** Fixes the transfer encoding. Deleting its header returns to the automatic choice. */
  transferEncoding(encoder: EncoderOption): this {
    const node = this.#node;
    this.#pendingEncoder = undefined;
    if (typeof encoder !== "function") fixEncoder(node, encoder);
    else if (!node.body) {
      expect(!node.children.length && !isMultipart(node), "encoder", "a name or an Encoder");
      this.#pendingEncoder = encoder;
    } else {
      this.#inEncoderFunction = true;
      try {
        runEncoderFunction(node, encoder.name, () => encoder(this));
      } finally {
        this.#inEncoderFunction = false;
      }
    }
    return this;
  }

  /**
   * Adds children at the end. On composed or parsed mail, parts whose
   * disposition is `attachment` go beside the body, as with `attachFile`.
   */
  attach(...parts: Message[]): this {
    const nodes = parts.map((part) => nodeOf(part, "attach"));
    const areFiles = nodes.every((node) => dispositionOf(node) === "attachment");
    if (areFiles && isWholeMessage(this.#node)) return this.#placeFiles(nodes);
    return this.insert(this.#node.children.length, ...parts);
  }

  /** Adds children before the one at `index`. */
  insert(index: number, ...parts: Message[]): this {
    expect(Number.isInteger(index), "insert", "an integer index");
    const { length } = this.#node.children;
    if (index < 0 || index > length) {
      fail("part-not-found", "insert", `index ${index} is not within 0 to ${length}`);
    }
    insertChildren(this.#node, index, parts.map((part) => nodeOf(part, "attach")));
    this.#parts = undefined;
    return this;
  }

  /**
   * Attaches a `File`, or reads a path where the runtime has a file system. On
   * composed or parsed mail, the file goes where `compose` would have put it.
   */
  attachFile(file: Blob | string | URL, options: FileOptions = {}): this {
    const node = nodeForFile(this.#node, file, options);
    return isWholeMessage(this.#node) ? this.#placeFiles([node]) : this.attach(messageOf(node));
  }

  /** Takes a part out, from any depth. */
  remove(part: Message): this {
    const [parent, index] = locate(this.#node, nodeOf(part, "remove"), "remove");
    parent.children.splice(index, 1);
    messageOf(parent).#parts = undefined;
    return this;
  }

  /** Puts `next` in the place of `old`, at any depth. */
  replace(old: Message, next: Message): this {
    const [parent, index] = locate(this.#node, nodeOf(old, "replace"), "replace");
    checkChild(parent, nodeOf(next, "replace"));
    parent.children[index] = next.#node;
    messageOf(parent).#parts = undefined;
    return this;
  }

  /** This part and all within it, each before its children. It is safe to edit during the walk. */
  *walk(): IterableIterator<Message> {
    for (const node of listTree(this.#node)) yield messageOf(node);
  }

  /** A deep copy. Content is shared, not copied. */
  clone(): this {
    return copyTree(this.#node, (copy, { owner, ownerClass }) => {
      adopt(copy, (owner?.constructor as Node["ownerClass"]) ?? ownerClass);
    }).owner as this;
  }

  /** Reads all Blob and stream content into memory, so that the synchronous calls work. */
  async load(): Promise<this> {
    for (const node of listTree(this.#node)) {
      const unread = deferredOf(node.body);
      if (unread) await loadData(unread, nameOf(node));
    }
    return this;
  }

  /** The message as bytes. The same tree gives the same bytes every time. */
  toBytes(options?: WriteOptions): Uint8Array<ArrayBuffer> {
    return toBytes(planTree(this.#node, options));
  }

  /** The same as a string. It is an error if the bytes are not UTF-8. */
  toString(options?: WriteOptions): string {
    return toText(planTree(this.#node, options));
  }

  /** The same bytes as a stream, which reads Blobs and streams only as it is pulled. */
  toStream(options?: WriteOptions): ReadableStream<Uint8Array<ArrayBuffer>> {
    return toStream(() => planTree(this.#node, options));
  }

  /** The exact count of those bytes; `undefined` while a source's length is unknown. */
  byteLength(options?: WriteOptions): number | undefined {
    return byteLength(planTree(this.#node, options));
  }

  /** The sender and every recipient, for a mail server. It is an error if either is missing. */
  envelope(): Envelope {
    const { fields } = this.#node;
    return { from: senderOf(fields), to: recipientsOf(fields) };
  }

  #placeFiles(files: Node[]): this {
    for (const file of files) checkChild(this.#node, file); // All or none.
    for (const file of files) messageOf(placeFile(this.#node, file)).#parts = undefined;
    return this;
  }

  #set(name: string, value: unknown): this {
    this.#node.fields.set(createField(name, value));
    return this;
  }

  #addRecipients(name: string, input: AddressInput[]): this {
    const { fields } = this.#node;
    const key = name.toLowerCase();
    const more = toAddresses(input, name);
    if (!more.length) return this;
    // A received field cannot grow, so its addresses are checked and start a new one.
    const longer = fields.first(key)?.plus?.(more) ??
      addressField(name, toAddresses(fields.addresses(key), name).concat(more));
    fields.set(longer);
    return this;
  }
}

// Deno and Node both honour this symbol in console.log.
Object.defineProperty(Message.prototype, Symbol.for("nodejs.util.inspect.custom"), {
  value(this: Message): string {
    return describeTree(nodeOf(this, "inspect"));
  },
});

/** The `Message` for a node, made on first use. */
export function messageOf(node: Node): Message {
  return (node.owner as Message | undefined) ?? adopt(node, node.ownerClass);
}

/** Checks that a caller's argument is a message. */
export function checkMessage(message: Message, field: string): void {
  nodeOf(message, field);
}
