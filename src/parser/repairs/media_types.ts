// A part whose type cannot be read counts as text (RFC 2045 section 5.2). Often it plainly is none.
import { parametersOf } from "../../headers/field_kinds.ts";
import { isMediaType } from "../../headers/syntax.ts";
import { filenameOf } from "../../tree/content_headers.ts";
import type { Node } from "../../tree/node.ts";

const FILE_TYPE_START = /^\W*(?:application|image|audio|video)/i;
const TEXT_TYPE_START = /^\W*(?:$|text|plain|html)/i;

/** The type that a part's file name suggests. */
export function typeByName(node: Node): string | undefined {
  return node.registry.typeByExtension(filenameOf(node) ?? "");
}

/** Whether a damaged type, such as `application-zip`, was that of a file. */
export function hasBrokenFileType(node: Node): boolean {
  const field = node.fields.first("content-type");
  const stated = field?.received ? parametersOf(field).value : "";
  if (!stated || stated === "text/plain" || isMediaType(stated) || TEXT_TYPE_START.test(stated)) {
    return false;
  }
  return FILE_TYPE_START.test(stated) || !!filenameOf(node);
}
