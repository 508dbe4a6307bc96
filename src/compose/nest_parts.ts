// Arranges the parts of a composed message as the smallest tree that holds them.
import { NO_PARAMS } from "../headers/parameters.ts";
import { checkChild } from "../parts/edit_tree.ts";
import { MimeMultipart } from "../parts/mime_multipart.ts";
import { citedIds } from "../parts/place_file.ts";
import { contentIdOf, dispositionOf, typeOf } from "../tree/content_headers.ts";
import type { Node } from "../tree/node.ts";
import { givenText } from "../tree/payload.ts";
import { type Shared, typedNode } from "./compose_parts.ts";

/** The parts of a message, before they are nested. */
export interface Parts {
  /** The forms of the body: text, HTML, an invitation and so on. */
  readonly forms: Node[];
  readonly files: Node[];
}

/** Clients show the last form that they know (RFC 2046 section 5.1.4), so the richest go last. */
const FORM_ORDER = ["text/plain", "any other", "text/html", "text/calendar"];

function placeInOrder(form: Node): number {
  const type = typeOf(form);
  return FORM_ORDER.indexOf(FORM_ORDER.includes(type) ? type : "any other");
}

/** Parts a list of files into those that belong beside the HTML (RFC 2387) and the rest. */
function splitRelated(html: Node, files: Node[]): { related: Node[]; apart: Node[] } {
  const related: Node[] = [];
  const apart: Node[] = [];
  let cited: Set<string> | undefined; // Found only if needed, since that reads the HTML.
  for (const file of files) {
    const id = contentIdOf(file);
    let isRelated = !!id;
    if (id && dispositionOf(file) === "attachment") {
      cited ??= citedIds(givenText(html) ?? "");
      isRelated = cited.has(id);
    }
    if (isRelated) related.push(file);
    else apart.push(file);
  }
  return { related, apart };
}

/** The parts in a multipart; or the one part itself, if there is only one. */
function wrap(subtype: string, parts: Node[], shared: Shared): Node {
  if (parts.length === 1) return parts[0];
  const params = subtype === "related" ? new Map([["type", "text/html"]]) : NO_PARAMS;
  const node = typedNode({ value: `multipart/${subtype}`, params }, MimeMultipart, shared);
  for (const part of parts) {
    part.fields.delete("mime-version");
    if (part.children.length) checkChild(node, part);
  }
  node.children = parts;
  return node;
}

/** Nests at least one part as mixed[alternative[text, related[html, images]], files]. */
export function nestParts({ forms, files }: Parts, shared: Shared): Node {
  if (!forms.length) return wrap("mixed", files, shared);
  const ordered = [...forms].sort((a, b) => placeInOrder(a) - placeInOrder(b));
  const htmlAt = ordered.map(typeOf).lastIndexOf("text/html");
  if (htmlAt < 0) return wrap("mixed", [wrap("alternative", ordered, shared), ...files], shared);
  const { related, apart } = splitRelated(ordered[htmlAt], files);
  ordered[htmlAt] = wrap("related", [ordered[htmlAt], ...related], shared);
  return wrap("mixed", [wrap("alternative", ordered, shared), ...apart], shared);
}
