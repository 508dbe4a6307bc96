import { isAscii, utf8 } from "../base/bytes.ts";
import type { Field } from "../headers/field.ts";
import { parameterField } from "../headers/field_kinds.ts";
import { NO_PARAMS } from "../headers/parameters.ts";
import { MIME_VERSION } from "../tree/content_headers.ts";
import { ENCODING_KEY, encodingField, labelOf } from "../tree/encoding.ts";
import type { Node } from "../tree/node.ts";
import type { Layout, Scope } from "../tree/plan.ts";

/** Whether a field is a Bcc that this write leaves out. */
export function isHidden({ key, received }: Field, { plan, depth, signed }: Scope): boolean {
  if (key !== "bcc" && key !== "resent-bcc") return false;
  // Under a signature, that of an attached message is part of what was signed.
  if (received && depth > 0 && (signed || plan.hasDkim)) return false;
  // keepBcc serves providers that read the envelope from the top header. They
  // would not strip the Bcc of an attached message.
  return received ? plan.keepBcc === false : !plan.keepBcc || depth > 0;
}

/** A part's fields as they must be written here, for a body written as `layout`. */
export function fieldsToWrite(node: Node, scope: Scope, layout: Layout): Field[] {
  const fields = node.fields.list().filter((field) => !isHidden(field, scope));
  const put = (field: Field): void => {
    const at = fields.findIndex((old) => old.key === field.key);
    if (at < 0) fields.push(field);
    else fields[at] = field;
  };
  if (layout.type) put(layout.type);
  else if (node.defaultType !== scope.defaultType && !node.fields.first("content-type")) {
    put(parameterField("Content-Type", { value: node.defaultType, params: NO_PARAMS }));
  }
  if (layout.label !== labelOf(node)) {
    // Without this, readers would not undo the encoding of mail that came from before MIME.
    if (node.fields.first("from") && !node.fields.first("mime-version")) put(MIME_VERSION);
    put(encodingField(layout.label, true));
    // Readers differ on which of two counts, so a stale second one must go.
    return fields.filter((field) => field.key !== ENCODING_KEY || !field.received);
  }
  return fields;
}

/** A header block with its blank line: a string if it is ASCII, else UTF-8. */
export function writeFields(
  fields: readonly Field[],
  { plan: { policy } }: Scope,
): string | Uint8Array {
  let block = "";
  for (const field of fields) block += field.write(policy);
  block += policy.lineEnding;
  return policy.utf8Headers && !isAscii(block) ? utf8(block) : block;
}
