import { expect, fail, isRecord } from "../errors.ts";
import { createField, literalField, tokenField } from "../headers/create_field.ts";
import { formatDate } from "../headers/dates.ts";
import { kindOf } from "../headers/field.ts";
import { FieldList } from "../headers/field_list.ts";
import { unfold } from "../headers/syntax.ts";
import { randomMessageId } from "../parts/envelope.ts";
import { inField, isAbsent } from "./input.ts";
import type { HeadersInput, MailFields } from "./mail_fields.ts";

/** The fields that are one header each, with its name. */
export const HEADER_NAMES = {
  from: "From",
  sender: "Sender",
  to: "To",
  cc: "Cc",
  bcc: "Bcc",
  replyTo: "Reply-To",
  subject: "Subject",
  date: "Date",
  messageId: "Message-ID",
  inReplyTo: "In-Reply-To",
  references: "References",
} as const;

function addHeader(list: FieldList, name: string, value: unknown): void {
  const key = String(name).toLowerCase();
  const isText = /^(text|literal)$/.test(kindOf(key));
  if (isText && Array.isArray(value)) return value.forEach((item) => addHeader(list, name, item));
  if (isAbsent(value) && !(isText && value === "")) return;
  if (key === "content-type" || key === "content-transfer-encoding") {
    fail("invalid-header", name, "follows the content; use contentType or contentTransferEncoding");
  }
  const wrapped = isRecord(value) && "value" in value;
  const field = createField(name, wrapped ? value.value : value);
  // Nodemailer's "prepared" says that the value is encoded already.
  list.append(
    wrapped && value.prepared && isText ? literalField(name, unfold(value.value, name)) : field,
  );
}

/** Adds a caller's extra headers, in any of their forms. */
export function addHeaders(list: FieldList, headers: HeadersInput | null | undefined): void {
  if (!headers) return;
  expect(typeof headers === "object", "headers", "an object, pairs or Headers");
  for (const entry of Symbol.iterator in headers ? headers : Object.entries(headers)) {
    const pair = isRecord(entry) && "key" in entry ? [entry.key, entry.value] : entry;
    expect(Array.isArray(pair) && pair.length === 2, "headers", "[name, value] pairs");
    addHeader(list, pair[0] as string, pair[1]);
  }
}

function addListHeaders(list: FieldList, given: NonNullable<MailFields["list"]>): void {
  expect(isRecord(given), "list", "an object");
  for (const [key, items] of Object.entries(given)) {
    const values = [items].flat(2).filter((item) => !isAbsent(item)).map((item) => {
      const { url, comment = "" } = typeof item === "string" ? { url: item } : item;
      expect(typeof url === "string", key, "a URL or { url, comment }");
      if (key === "id") return `${comment} <${url.replace(/^\w+:\/\/|^<|>$/g, "")}>`;
      const scheme = /^(<|[a-z]+:|NO$)/i.test(url)
        ? ""
        : /^[^/]+@/.test(url)
        ? "mailto:"
        : "http://";
      return scheme + url + (comment && ` (${comment})`);
    });
    const name = `List-${key}`.replace(/-./g, (start) => start.toUpperCase());
    if (values.length) addHeader(list, name, values.join(", "));
  }
}

function addUnsubscribe(list: FieldList, given: unknown): void {
  const urls = [given].flat().filter((url) => !isAbsent(url));
  const field = createField(
    "List-Unsubscribe",
    urls.map((url) => url instanceof URL ? url.href : url),
  );
  list.append(field);
  if (/<https:/i.test(field.text()) && !list.first("list-unsubscribe-post")) {
    addHeader(list, "List-Unsubscribe-Post", "List-Unsubscribe=One-Click");
  }
}

function addPriority(list: FieldList, priority: string): void {
  expect(/^(high|normal|low)$/i.test(priority), "priority", "high, normal or low");
  if (/normal/i.test(priority)) return;
  const [level, word] = /high/i.test(priority) ? ["1 (Highest)", "High"] : ["5 (Lowest)", "Low"];
  addHeaders(list, { "X-Priority": level, "X-MSMail-Priority": word, Importance: word });
}

/** The header of a composed message, without the fields that describe its content. */
export function composeHeader(fields: MailFields): FieldList {
  const list = new FieldList();
  let key: keyof typeof HEADER_NAMES;
  for (key in HEADER_NAMES) {
    const value = fields[key];
    if (isAbsent(value)) continue;
    const given = Array.isArray(value) ? value.filter((item) => !isAbsent(item)) : value;
    list.push(inField(key, () => createField(HEADER_NAMES[key], given)));
  }
  const { headers, unsubscribe, priority } = fields;
  inField("headers", () => addHeaders(list, headers));
  if (fields.list) inField("list", () => addListHeaders(list, fields.list!));
  if (!isAbsent(unsubscribe)) inField("unsubscribe", () => addUnsubscribe(list, unsubscribe));
  if (priority) addPriority(list, priority);
  if (!list.first("from")) fail("missing-sender", "from", "is missing; give the sender's address");
  if (!list.first("date")) list.push(tokenField("Date", [formatDate(new Date(), "Date")]));
  if (!list.first("message-id")) list.push(tokenField("Message-ID", [randomMessageId(list)]));
  return list;
}
