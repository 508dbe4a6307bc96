import type { Field } from "../headers/field.ts";
import { parameterField } from "../headers/field_kinds.ts";
import { OCTET_STREAM } from "../headers/syntax.ts";
import { type Body, isPlainBody } from "../tree/body.ts";
import { chooseEncoding } from "../tree/choose.ts";
import { filenameOf, nameOf, typeOf, typeParamsOf } from "../tree/content_headers.ts";
import { hasFixedEncoding, isComposite, labelOf } from "../tree/encoding.ts";
import type { Node } from "../tree/node.ts";
import type { Layout, Scope } from "../tree/plan.ts";

/** The Content-Type of a message that goes as a file. */
function fileTypeFor(node: Node): Field {
  const params = new Map(typeParamsOf(node));
  // Only the extension can now tell a client what the file is.
  if (typeOf(node) === "message/rfc822" && !filenameOf(node)) params.set("name", "message.eml");
  return parameterField("Content-Type", { value: OCTET_STREAM, params });
}

/** Appends a leaf's body to the plan, in the encoding that `chooseEncoding` gives it. */
export function planLeaf(node: Node, { plan, boundaries }: Scope, body: Body | undefined): Layout {
  if (!body) return { label: labelOf(node) };
  const { policy } = plan;
  const { reason, encoder, data, lines, size, output } = chooseEncoding(node, body, policy);
  const job = { name: () => nameOf(node), data, lines, policy, boundaries, encoder, size, output };
  plan.segments.push(job);
  if (reason === "message not read yet") plan.unread.push(job);
  const label = encoder.name.toLowerCase();
  const isFile = reason === "message as a file" || reason === "message not read yet";
  return isFile ? { label, type: fileTypeFor(node) } : { label };
}

/** A part's type as its own policy writes it. For an unread Blob, that is not known yet. */
export function writtenTypeOf(node: Node): string {
  const type = typeOf(node);
  const { body } = node;
  if (!body || !isPlainBody(body) || !isComposite(type) || hasFixedEncoding(node)) return type;
  const { reason } = chooseEncoding(node, body, node.policy);
  return reason === "message as a file" ? OCTET_STREAM : type;
}
