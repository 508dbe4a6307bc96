// A message that was given as bytes. Its type forbids encoding (RFC 2046 section 5.2.1), so it goes
// as it stands, or converted if the caller stated its type, or else as a file.
import type { Encoder } from "../encoders/encoder.ts";
import { parameterField, parametersOf } from "../headers/create_field.ts";
import type { Field } from "../headers/field.ts";
import { OCTET_STREAM } from "../headers/syntax.ts";
import type { Policy } from "../policy.ts";
import { bytesOf, type Data } from "../tree/content.ts";
import { contextFor, hasFixedEncoding, isComposite, lowestBid } from "../tree/encoding.ts";
import { type Body, filenameOf, type Node, typeOf } from "../tree/node.ts";
import { isBytes } from "../values.ts";

/** The largest Blob that a stream reads ahead to learn whether it can go as a message. */
const READ_AHEAD_LIMIT = 25 * 1024 * 1024;

/** Whether the choice between a message and a file may look at these bytes. */
export function mayReadAhead(data: Data): boolean {
  return isBytes(data) || (data.size ?? Infinity) <= READ_AHEAD_LIMIT;
}

/** The bytes to write as a message, with their label; `undefined` if they must go as a file. */
export function fitAsMessage(
  node: Node,
  body: Body,
  policy: Policy,
): { data: Uint8Array; encoder: Encoder; size: number } | undefined {
  const given = mayReadAhead(body.data) ? bytesOf(body.data) : undefined;
  if (!given) return undefined;
  const context = contextFor(policy, body.lines);
  const asGiven = lowestBid(node, given, context, true);
  if (asGiven) return { ...asGiven, data: given };
  const data = body.convert?.(given, policy);
  const converted = data && lowestBid(node, data, context, true);
  return converted && { ...converted, data };
}

/** The Content-Type of a message that goes as a file. */
export function fileTypeFor(node: Node): Field {
  const field = node.fields.first("content-type");
  const params = new Map(field && parametersOf(field).params);
  // Only the extension can now tell a client what the file is.
  if (typeOf(node) === "message/rfc822" && !filenameOf(node)) params.set("name", "message.eml");
  return parameterField("Content-Type", { value: OCTET_STREAM, params });
}

/** A part's type as its own policy writes it. For an unread Blob, that is not known yet. */
export function writtenTypeOf(node: Node): string {
  const type = typeOf(node);
  const { body } = node;
  if (!body || body.encoding !== undefined || !isComposite(type) || hasFixedEncoding(node)) {
    return type;
  }
  const isUndecided = mayReadAhead(body.data) && !bytesOf(body.data);
  return isUndecided || fitAsMessage(node, body, node.policy) ? type : OCTET_STREAM;
}
