// Makes one part from each body and each attachment that `compose` is given.
import { fromUtf8 } from "../base/bytes.ts";
import { expect, fail, quoted } from "../base/errors.ts";
import { refuseOtherCopy } from "../base/other_copy.ts";
import type { Policy } from "../base/policy.ts";
import { asBytes, isBlob } from "../base/values.ts";
import { createField } from "../headers/create_field.ts";
import { parametersOf } from "../headers/field_kinds.ts";
import type { Parameterized, Params } from "../headers/parameters.ts";
import { describeFile, FILE_OPTIONS, fileNode } from "../parts/attachment.ts";
import { Message, messageOf, nodeOf } from "../parts/message.ts";
import { MimeMessage } from "../parts/mime_message.ts";
import { MimeText } from "../parts/mime_text.ts";
import type { Registry } from "../plugins/registry.ts";
import { type Content, isReadable } from "../tree/content.ts";
import { filenameOf, setTypeParams, typeOf } from "../tree/content_headers.ts";
import { addHeaders } from "./compose_headers.ts";
import { decodeContent } from "./decode_content.ts";
import { checkFields, isContent } from "./input.ts";
import type { Attachment, BodyPart, CalendarPart } from "./mail_fields.ts";

/** What every part of one message shares. */
export interface Shared {
  readonly policy: Policy;
  readonly registry: Registry;
}

const PART_FIELDS = ["content", "encoding", "contentTransferEncoding", "headers"];
const BODY_FIELDS = [...PART_FIELDS, "contentType"];
const CALENDAR_FIELDS = [...BODY_FIELDS, "method", "filename"];
const ATTACHMENT_FIELDS = [...PART_FIELDS, ...FILE_OPTIONS, "alternative"];

const METHOD_PROPERTY = /^METHOD(?:;[^:\n]*)?:([\w-]+)/im;
const CALENDAR_FOLD = /\n[ \t]/g;

function withOptions(part: Message, spec: Partial<Attachment>): Message {
  addHeaders(nodeOf(part, "part").fields, spec.headers);
  return spec.contentTransferEncoding ? part.transferEncoding(spec.contentTransferEncoding) : part;
}

function readContentType(text: string): Parameterized {
  return parametersOf(createField("Content-Type", text));
}

function textPart(given: Content, subtype: string, shared: Shared, params?: Params): Message {
  const stated = params?.charset as string | undefined;
  const bytes = stated ? undefined : asBytes(given);
  const content = (bytes && fromUtf8(bytes)) ?? given;
  // Bytes that are not UTF-8 would show as garbage, so they are held to that claim.
  const charset = stated ?? (typeof content === "string" ? undefined : "utf-8");
  const { policy, registry } = shared;
  return new MimeText(content, { subtype, charset, params, policy, registry });
}

/** One form of the body. `subtype` is that of a text type, for a field that implies one. */
export function bodyPart(field: string, given: unknown, shared: Shared, subtype?: string): Message {
  if (!isContent(given)) checkFields(given, BODY_FIELDS, field);
  const spec = (isContent(given) ? { content: given } : given) as BodyPart;
  const { content, urlType } = decodeContent(spec.content, spec.encoding);
  const contentType = spec.contentType || (subtype ? undefined : urlType);
  if (!contentType) {
    expect(subtype, field, "{ contentType, content }");
    return withOptions(textPart(content, subtype, shared), spec);
  }
  const { value, params } = readContentType(contentType);
  if (value.toLowerCase().startsWith("text/")) {
    const part = textPart(content, value.slice("text/".length), shared, Object.fromEntries(params));
    return withOptions(part, spec);
  }
  const node = fileNode(shared, content, { contentType, filename: false });
  node.fields.delete("content-disposition");
  return withOptions(messageOf(node), spec);
}

/** An invitation's method. RFC 6047 section 2.4: the parameter must equal the METHOD property. */
function methodOf(calendar: string, stated: string | undefined): string | undefined {
  const found = METHOD_PROPERTY.exec(calendar.replace(CALENDAR_FOLD, ""))?.[1];
  if (found && stated && found.toUpperCase() !== String(stated).toUpperCase()) {
    const problem = `${quoted(stated)} is not the content's ${found}; leave it out`;
    fail("invalid-content", "method", problem);
  }
  return (found ?? stated)?.toUpperCase();
}

/** An invitation, and its copy as a file if the caller named one. */
export function calendarParts(given: unknown, shared: Shared): [Message, Message?] {
  const spec = (isContent(given) ? { content: given } : given) as CalendarPart;
  checkFields(spec, CALENDAR_FIELDS, "icalEvent");
  const { method, filename, ...body } = spec;
  const part = bodyPart("icalEvent", body, shared, "calendar");
  const node = nodeOf(part, "icalEvent");
  const inMemory = !isReadable(spec.content);
  const stated = method || node.fields.param("content-type", "method");
  expect(inMemory || stated, "method", "a value, since a Blob or a stream cannot be read ahead");
  setTypeParams(node, [["method", methodOf(inMemory ? part.getText() : "", stated)]]);
  if (!filename) return [part];
  expect(inMemory || isBlob(spec.content), "filename", "content that can be read twice");
  const content = inMemory ? part.getPayload() : spec.content;
  // Clients show a second text/calendar part as a second invitation.
  return [part, messageOf(fileNode(shared, content, { filename, contentType: "application/ics" }))];
}

/** A whole message is wrapped. One with only content headers is a part already. */
function messagePart(message: Message, spec: Attachment, shared: Shared): Message {
  const isPart = nodeOf(message, "content").fields.list()
    .every(({ key }) => key.startsWith("content-") || key === "mime-version");
  const part = isPart ? message.clone() : new MimeMessage(message, shared);
  const node = nodeOf(part, "content");
  if (spec.contentType) {
    const { value, params } = readContentType(spec.contentType);
    expect(value.toLowerCase() === typeOf(node), "contentType", typeOf(node));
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
  refuseOtherCopy(given, field);
  const isBare = isBlob(given) || given instanceof Message;
  expect(isBare || !isContent(given), field, "a File, a Message or { content, filename }");
  const spec = (isBare ? { content: given } : given) as Attachment;
  checkFields(spec, ATTACHMENT_FIELDS, field);
  refuseOtherCopy(spec.content, "content");
  const { content, urlType } = decodeContent(spec.content, spec.encoding);
  const options = { ...spec, contentType: spec.contentType || urlType };
  const part = content instanceof Message
    ? messagePart(content, spec, shared)
    : messageOf(fileNode(shared, content, options));
  if (spec.alternative && !part.filename) part.headers.delete("content-disposition");
  return withOptions(part, spec);
}
