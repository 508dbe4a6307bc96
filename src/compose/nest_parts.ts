// Arranges the parts of a composed message as the smallest tree that holds them.
import { type Message, nodeOf } from "../parts/message.ts";
import { MimeMultipart } from "../parts/mime_multipart.ts";
import { citedIds } from "../parts/place_file.ts";
import { contentIdOf, dispositionOf } from "../tree/content_headers.ts";
import { givenText } from "../tree/payload.ts";
import type { Shared } from "./compose_parts.ts";

/** The parts of a message, before they are nested. */
export interface Parts {
  /** The forms of the body: text, HTML, an invitation and so on. */
  readonly forms: Message[];
  readonly files: Message[];
}

/** Clients show the last form that they know (RFC 2046 section 5.1.4), so the richest go last. */
const FORM_ORDER = ["text/plain", "any other", "text/html", "text/calendar"];

function placeInOrder(form: Message): number {
  const type = form.contentType;
  return FORM_ORDER.indexOf(FORM_ORDER.includes(type) ? type : "any other");
}

/** Parts a list of files into those that belong beside the HTML (RFC 2387) and the rest. */
function splitRelated(html: Message, files: Message[]): { related: Message[]; apart: Message[] } {
  const related: Message[] = [];
  const apart: Message[] = [];
  let cited: Set<string> | undefined; // Found only if needed, since that reads the HTML.
  for (const file of files) {
    const node = nodeOf(file, "part");
    const id = contentIdOf(node);
    let isRelated = !!id;
    if (id && dispositionOf(node) === "attachment") {
      cited ??= citedIds(givenText(nodeOf(html, "part")) ?? "");
      isRelated = cited.has(id);
    }
    if (isRelated) related.push(file);
    else apart.push(file);
  }
  return { related, apart };
}

/** The parts in a multipart; or the one part itself, if there is only one. */
function wrap(subtype: string, parts: Message[], { policy, registry }: Shared): Message {
  if (parts.length === 1) return parts[0];
  for (const part of parts) nodeOf(part, "part").fields.delete("mime-version");
  const params = subtype === "related" ? { type: "text/html" } : undefined;
  return new MimeMultipart({ subtype, parts, params, policy, registry });
}

/** Nests at least one part as mixed[alternative[text, related[html, images]], files]. */
export function nestParts({ forms, files }: Parts, shared: Shared): Message {
  if (!forms.length) return wrap("mixed", files, shared);
  const ordered = [...forms].sort((a, b) => placeInOrder(a) - placeInOrder(b));
  const htmlAt = ordered.map((form) => form.contentType).lastIndexOf("text/html");
  if (htmlAt < 0) return wrap("mixed", [wrap("alternative", ordered, shared), ...files], shared);
  const { related, apart } = splitRelated(ordered[htmlAt], files);
  ordered[htmlAt] = wrap("related", [ordered[htmlAt], ...related], shared);
  return wrap("mixed", [wrap("alternative", ordered, shared), ...apart], shared);
}
