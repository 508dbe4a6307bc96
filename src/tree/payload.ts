import { utf8 } from "../bytes.ts";
import type { Encoder } from "../encoders/encoder.ts";
import { fail } from "../errors.ts";
import { tokenField } from "../headers/create_field.ts";
import type { Field } from "../headers/field.ts";
import { describe } from "../plugins/plugin.ts";
import { policies } from "../policy.ts";
import { checkText } from "../text.ts";
import { isBytes } from "../values.ts";
import {
  type CharsetOption,
  encodeText,
  fixedCharset,
  isWideCharset,
  labelBytes,
} from "./charset.ts";
import { type Content, toData } from "./content.ts";
import {
  askBid,
  checkLabel,
  chooseEncoder,
  contextFor,
  decodeBytes,
  ENCODING_KEY,
  encodingField,
  findEncoder,
  hasFixedEncoding,
  isComposite,
  labelOf,
  TRANSFER_ENCODING,
} from "./encoding.ts";
import { type Body, nameOf, type Node, setTypeParams, typeOf } from "./node.ts";

/** Options of `Message.setPayload`. */
export interface PayloadOptions {
  /** Fixes the charset, for this content and later content. */
  charset?: CharsetOption;
  /** Says that the content is already in the part's transfer encoding. */
  encoded?: boolean;
}

/** `MIME-Version: 1.0`. */
export const MIME_VERSION: Field = { ...tokenField("MIME-Version", ["1.0"]), automatic: true };

/** Gives a hand-built part the MIME-Version that its other MIME fields call for. */
export function declareMime(node: Node): void {
  if (!node.fields.first("mime-version")) node.fields.push(MIME_VERSION);
}

/** Refuses an encoder that no policy would let carry this type or this body. */
export function checkEncoder(node: Node, encoder: Encoder, body: Body | undefined): void {
  checkLabel(typeOf(node), encoder.name.toLowerCase());
  if (
    !encoder.bid || encoder.size || !isBytes(body?.data) ||
    body.encoding !== undefined
  ) return;
  const { data, lines } = body;
  const carries = [policies.smtpUtf8, { ...policies.unix, allow8bit: true }]
    .some((policy) => askBid(encoder, data, contextFor(policy, lines)) !== undefined);
  if (!carries) {
    fail(
      "encoding-mismatch",
      TRANSFER_ENCODING,
      `${describe(encoder)} cannot carry the ${nameOf(node)}; use base64`,
    );
  }
}

/** Content that is in a transfer encoding already. */
export function encodedBody(node: Node, content: Content, encoding: string): Body {
  const data = typeof content === "string"
    ? utf8(checkText(content, "payload"))
    : toData(content, "payload");
  return {
    data,
    encoding,
    lines: typeof content === "string" && /^(text|message)\//.test(typeOf(node)),
  };
}

/** A new body, and the charset to claim for it. */
function makeBody(
  node: Node,
  content: Content,
  fixed: CharsetOption | undefined,
  encoded?: boolean,
): [Body, string?] {
  const type = typeOf(node);
  const isText = type.startsWith("text/");
  if (typeof content === "string" && !encoded) {
    const lines = isText || type.startsWith("message/");
    checkText(content, "payload");
    const [data, label] = encodeText(node, content, fixed, lines);
    const body = { data, text: content, lines: lines && !isWideCharset(label) };
    return [body, isText || fixed ? label : undefined];
  }
  const body = encoded
    ? encodedBody(node, content, node.fields.first(ENCODING_KEY) ? labelOf(node) : "")
    : { data: toData(content, "payload"), lines: false };
  if (fixed === null || !(isText || fixed)) return [body];
  const { data, encoding } = body as Body;
  if (encoding === undefined) return [body, labelBytes(node, data, fixed)];
  if (isBytes(data) && findEncoder(node, encoding)?.decode) {
    return [body, labelBytes(node, decodeBytes(node, data, encoding), fixed)];
  }
  return [body, typeof fixed === "object" ? fixed.name : fixed];
}

/** Replaces a part's content, with the headers that follow it. A fault changes nothing. */
export function storePayload(
  node: Node,
  content: Content,
  { charset, encoded }: PayloadOptions,
): void {
  const { fields } = node;
  const type = typeOf(node);
  if (node.children.length || type.startsWith("multipart/")) {
    fail("not-leaf", "setPayload", `a ${type} part holds parts; use attach or replace`);
  }
  const fixed = fixedCharset(node, charset);
  const [body, found] = makeBody(node, content, fixed, encoded);
  const label = fixed === null ? undefined : found;

  let encoding;
  if (hasFixedEncoding(node)) {
    const encoder = findEncoder(node, labelOf(node));
    if (encoder) checkEncoder(node, encoder, body);
  } else if (!encoded) {
    encoding = isComposite(type)
      ? "7bit"
      : chooseEncoder(node, body, type, node.policy).encoder.name;
  }

  const typed = fields.first("content-type");
  // Without a Content-Type, readers assume plain ASCII text.
  if (typed || (label && label !== "us-ascii")) {
    const changes: [string, unknown][] = [];
    if (label !== fields.param("content-type", "charset")) changes.push(["charset", label]);
    // The new text is not flowed, whatever the received text was.
    if (node.source && node.body === node.source.body && fields.param("content-type", "format")) {
      changes.push(["format", null], ["delsp", null]);
    }
    if (changes.length) setTypeParams(node, changes);
    if (!typed) declareMime(node);
  }
  if (encoding && (typed || encoding !== "7bit" || fields.first(ENCODING_KEY))) {
    if (!typed) declareMime(node);
    if (encoding !== labelOf(node) || !node.source) fields.set(encodingField(encoding, true));
  }
  body.typeField = fields.first("content-type");
  node.body = body;
  node.charset = typeof fixed === "object" ? fixed : undefined;
  node.automaticCharset = fixed ? undefined : label;
}

/** The body, after encoding its text again if the caller has changed the Content-Type since. */
export function currentBody(node: Node): Body | undefined {
  const { body } = node;
  if (body?.text !== undefined && body.typeField !== node.fields.first("content-type")) {
    storePayload(node, body.text, {});
  }
  return node.body;
}
