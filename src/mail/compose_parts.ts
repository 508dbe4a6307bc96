import { asBytes, fromUtf8 } from "../bytes.ts";
import { expect, fail, quote } from "../errors.ts";
import { createField, parametersOf } from "../headers/create_field.ts";
import { describeFile, FILE_OPTIONS, fileNode } from "../parts/attachment.ts";
import { Message, messageOf, nodeOf } from "../parts/message.ts";
import { MimeMessage } from "../parts/mime_message.ts";
import { MimeText } from "../parts/mime_text.ts";
import type { Registry } from "../plugins/registry.ts";
import type { Policy } from "../policy.ts";
import { filenameOf, setTypeParams } from "../tree/node.ts";
import { addHeaders } from "./compose_headers.ts";
import { checkFields, decodeContent, isContent } from "./input.ts";
import type { Attachment, BodyPart, CalendarPart } from "./mail_fields.ts";

/** What every part of one message shares. */
export interface Shared {
  readonly policy: Policy;
  readonly registry: Registry;
}

const PART_FIELDS = ["content", "encoding", "contentTransferEncoding", "headers"];
const BODY_FIELDS = [...PART_FIELDS, "contentType"];
const ATTACHMENT_FIELDS = [...PART_FIELDS, ...FILE_OPTIONS, "alternative"];

function finish(part: Message, { contentTransferEncoding, headers }: Partial<Attachment>): Message {
  addHeaders(nodeOf(part, "part").fields, headers);
  return contentTransferEncoding ? part.transferEncoding(contentTransferEncoding) : part;
}

/** One form of the body. `subtype` is that of a text type, for a field that implies one. */
export function bodyPart(field: string, given: unknown, shared: Shared, subtype?: string): Message {
  const spec = (isContent(given) ? { content: given } : given) as BodyPart;
  if (spec === given) checkFields(spec, BODY_FIELDS, field);
  let content = decodeContent(spec.content, spec.encoding);
  let params: Record<string, string> | undefined;
  if (spec.contentType) {
    const type = parametersOf(createField("Content-Type", spec.contentType));
    if (!/^text\//i.test(type.value)) {
      const node = fileNode(shared, content, { contentType: spec.contentType, filename: false });
      node.fields.delete("content-disposition");
      return finish(messageOf(node), spec);
    }
    subtype = type.value.slice(5);
    params = Object.fromEntries(type.params);
  }
  expect(subtype, field, "{ contentType, content }");
  const bytes = !params?.charset && asBytes(content);
  if (bytes) content = fromUtf8(bytes) ?? bytes;
  // Bytes that are not UTF-8 would show as garbage, so they are held to that claim.
  const charset = params?.charset ?? (typeof content === "string" ? undefined : "utf-8");
  const { policy, registry } = shared;
  return finish(new MimeText(content, { subtype, charset, params, policy, registry }), spec);
}

/** An invitation, and its copy as a file if the caller named one. */
export function calendarParts(given: unknown, shared: Shared): [Message, Message?] {
  const spec = (isContent(given) ? { content: given } : given) as CalendarPart;
  checkFields(spec, [...BODY_FIELDS, "method", "filename"], "icalEvent");
  const { method, filename, ...body } = spec;
  const part = bodyPart("icalEvent", body, shared, "calendar");
  const node = nodeOf(part, "icalEvent");
  const inMemory = node.body!.data instanceof Uint8Array;
  // RFC 6047 section 2.4: the parameter must equal the METHOD property.
  const found = inMemory
    ? /^METHOD(?:;[^:\n]*)?:([\w-]+)/im.exec(part.getText().replace(/\n[ \t]/g, ""))?.[1]
    : undefined;
  const stated = method || node.fields.param("content-type", "method");
  if (found && stated && found.toUpperCase() !== String(stated).toUpperCase()) {
    fail(
      "invalid-content",
      "method",
      `${quote(stated)} is not the content's ${found}; leave it out`,
    );
  }
  expect(inMemory || stated, "method", "a value, since a Blob or a stream cannot be read ahead");
  setTypeParams(node, [["method", (found ?? stated)?.toUpperCase()]]);
  if (!filename) return [part];
  // Clients show a second text/calendar part as a second invitation.
  const content = inMemory ? part.getPayload() : spec.content;
  expect(!(content instanceof ReadableStream), "filename", "content that can be read twice");
  return [part, messageOf(fileNode(shared, content, { filename, contentType: "application/ics" }))];
}

/** A whole message is wrapped. One with only content headers is a part already. */
function messagePart(message: Message, spec: Attachment, shared: Shared): Message {
  const isPart = nodeOf(message, "content").fields.list()
    .every(({ key }) => /^(content-|mime-version$)/.test(key));
  const part = isPart ? message.clone() : new MimeMessage(message, shared);
  const node = nodeOf(part, "content");
  if (spec.contentType) {
    const { value, params } = parametersOf(createField("Content-Type", spec.contentType));
    expect(value.toLowerCase() === part.contentType, "contentType", part.contentType);
    setTypeParams(node, [...params]);
  }
  if (FILE_OPTIONS.some((key) => key in spec) || !node.fields.first("content-disposition")) {
    describeFile(node, spec.filename || filenameOf(node) || "", {
      cid: spec.cid || part.headers.get("content-id"),
      contentDisposition: spec.contentDisposition,
    });
  }
  return part;
}

/** An attached file, inline image or message. */
export function attachmentPart(field: string, given: unknown, shared: Shared): Message {
  const isBare = given instanceof Blob || given instanceof Message;
  expect(isBare || !isContent(given), field, "a File, a Message or { content, filename }");
  const spec = (isBare ? { content: given } : given) as Attachment;
  checkFields(spec, ATTACHMENT_FIELDS, field);
  const content = decodeContent(spec.content, spec.encoding);
  const part = content instanceof Message
    ? messagePart(content, spec, shared)
    : messageOf(fileNode(shared, content, spec));
  if (spec.alternative && !part.filename) part.headers.delete("content-disposition");
  return finish(part, spec);
}
