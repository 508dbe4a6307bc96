import { expect } from "../errors.ts";
import { parametersOf } from "../headers/create_field.ts";
import { type Message, nodeOf } from "../parts/message.ts";
import { MimeMultipart } from "../parts/mime_multipart.ts";
import { resolveRegistry } from "../plugins/default_registry.ts";
import { resolvePolicy } from "../policy.ts";
import { declareMime } from "../tree/payload.ts";
import { composeHeader, HEADER_NAMES } from "./compose_headers.ts";
import { attachmentPart, bodyPart, calendarParts, type Shared } from "./compose_parts.ts";
import { checkFields, inField, isAbsent } from "./input.ts";
import type { Attachment, MailFields } from "./mail_fields.ts";

const BODY_SUBTYPES = { text: "plain", watchHtml: "watch-html", amp: "x-amp-html", html: "html" };

const FIELDS = [
  ...Object.keys({ ...HEADER_NAMES, ...BODY_SUBTYPES }),
  ..."alternatives icalEvent attachments headers priority unsubscribe list textEncoding policy registry"
    .split(" "),
  // Nodemailer's switches for what never happens here.
  "disableFileAccess",
  "disableUrlAccess",
];

/** The parts of a message, before they are nested. */
interface Parts {
  forms: Message[];
  files: Message[];
}

function eachItem(name: string, items: unknown, add: (field: string, item: unknown) => void): void {
  if (isAbsent(items)) return;
  expect(Array.isArray(items), name, "an array");
  items.forEach((item, index) => {
    // A file input that was left empty posts a nameless, empty File.
    const unchosen = item instanceof Blob && !item.size && (item as Partial<File>).name === "";
    const field = `${name}[${index}]`;
    if (!isAbsent(item) && !unchosen) inField(field, () => add(field, item));
  });
}

function makeParts(fields: MailFields, shared: Shared): Parts {
  const forms: Message[] = [];
  const files: Message[] = [];
  let key: keyof typeof BODY_SUBTYPES;
  for (key in BODY_SUBTYPES) {
    if (isAbsent(fields[key])) continue;
    forms.push(inField(key, () => bodyPart(key, fields[key], shared, BODY_SUBTYPES[key])));
  }
  eachItem("alternatives", fields.alternatives, (field, item) => {
    forms.push(bodyPart(field, item, shared));
  });
  if (!isAbsent(fields.icalEvent)) {
    const [invitation, file] = inField("icalEvent", () => calendarParts(fields.icalEvent, shared));
    forms.push(invitation);
    if (file) files.push(file);
  }
  const { textEncoding } = fields;
  if (textEncoding) {
    inField("textEncoding", () => forms.forEach((form) => form.transferEncoding(textEncoding)));
  }
  eachItem("attachments", fields.attachments, (field, item) => {
    ((item as Attachment).alternative ? forms : files).push(attachmentPart(field, item, shared));
  });
  return { forms, files };
}

/** Clients show the last form that they know (RFC 2046 section 5.1.4). */
function rankOf(form: Message): number {
  const type = form.contentType;
  return type === "text/plain" ? 0 : type === "text/html" ? 2 : type === "text/calendar" ? 3 : 1;
}

/** Tells the files that belong beside the HTML (RFC 2387) from those that stand apart. */
function relatedTo(html: Message): (file: Message) => boolean {
  let cited: Set<string> | undefined;
  return (file) => {
    const { fields } = nodeOf(file, "part");
    const id = fields.first("content-id")?.text().slice(1, -1);
    const disposition = fields.first("content-disposition");
    if (!id || !disposition || !/attachment/i.test(parametersOf(disposition).value)) return !!id;
    cited ??= new Set(nodeOf(html, "part").body?.text?.match(/(?<=cid:)[^\s"')>]+/g));
    return cited.has(id);
  };
}

function nest({ forms, files }: Parts, { policy, registry }: Shared): Message | undefined {
  const wrap = (subtype: string, parts: Message[], type?: string): Message => {
    if (parts.length < 2) return parts[0];
    for (const part of parts) nodeOf(part, "part").fields.delete("mime-version");
    return new MimeMultipart({
      subtype,
      parts,
      params: type ? { type } : undefined,
      policy,
      registry,
    });
  };
  forms.sort((a, b) => rankOf(a) - rankOf(b));
  const at = files.length ? forms.map(rankOf).lastIndexOf(2) : -1;
  if (at >= 0) {
    const isRelated = relatedTo(forms[at]);
    forms[at] = wrap("related", [forms[at], ...files.filter(isRelated)], "text/html");
    files = files.filter((file) => !isRelated(file));
  }
  return wrap("mixed", forms.length ? [wrap("alternative", forms), ...files] : files);
}

/**
 * Builds a message from everyday fields, as the smallest tree that holds them,
 * with a Date and a Message-ID. It never reads a file or a URL.
 *
 * @example
 * ```ts
 * import { compose } from "mimewright";
 *
 * const message = compose({
 *   from: "Shop <shop@example.com>",
 *   to: "customer@example.org",
 *   subject: "Your receipt",
 *   text: "Thanks!",
 *   attachments: [{ filename: "receipt.csv", content: "item,€\ntea,4\n" }],
 * });
 * console.log(message.toString());
 * ```
 */
export function compose(fields: MailFields): Message {
  checkFields(fields, FIELDS, "compose");
  const shared = {
    policy: resolvePolicy(fields.policy),
    registry: resolveRegistry(fields.registry),
  };
  const header = composeHeader(fields);
  const message = nest(makeParts(fields, shared), shared) ?? bodyPart("text", "", shared, "plain");
  const root = nodeOf(message, "part");
  declareMime(root);
  for (const field of root.fields.list()) {
    if (!field.automatic || !header.first(field.key)) header.append(field);
  }
  root.fields = header;
  root.policy = shared.policy;
  // A part taken from received mail must not bring that mail's line ends along.
  root.composed = true;
  return message;
}
