import type { Policy } from "../base/policy.ts";
import type { Address } from "./address_list.ts";
import type { Parameterized } from "./parameters.ts";

/** One header field, built or received. Fields never change, so copies of a tree share them. */
export interface Field {
  readonly name: string;
  /** The name in lower case. */
  readonly key: string;
  /** Whether we chose it, so that it gives way to the caller's. */
  readonly automatic?: boolean;
  /** Whether we made its value up, as we do a Date or a Message-ID, so that each run differs. */
  readonly generated?: boolean;
  /** Whether it was read from received mail. */
  readonly received?: boolean;
  /** The decoded value. */
  text(): string;
  /** The encoded, folded lines. */
  write(policy: Policy): string;
  /** The addresses, for a field that knows them better than its text tells. */
  addresses?(): readonly Address[];
  /** The parameters, likewise. */
  parameters?(): Parameterized;
  /** A Content-Type's lower-case `type/subtype`. */
  readonly mediaType?: string;
  /** An address field with more addresses. */
  plus?(more: readonly Address[]): Field;
}

/** The syntax of a field. `literal` is structured text that must never be encoded. */
export type FieldKind =
  | "addresses"
  | "id"
  | "ids"
  | "urls"
  | "date"
  | "parameters"
  | "list-id"
  | "literal"
  | "text";

const KEYS_BY_KIND: Record<Exclude<FieldKind, "text">, string[]> = {
  addresses: [
    ...["from", "sender", "to", "cc", "bcc", "reply-to"],
    ...["resent-from", "resent-sender", "resent-to", "resent-cc", "resent-bcc"],
    ...["disposition-notification-to", "mail-followup-to"],
  ],
  id: ["message-id", "resent-message-id", "content-id"],
  ids: ["in-reply-to", "references"],
  urls: [
    ...["list-unsubscribe", "list-subscribe", "list-help", "list-post", "list-owner"],
    "list-archive",
  ],
  date: ["date", "resent-date"],
  parameters: ["content-type", "content-disposition"],
  "list-id": ["list-id"],
  literal: [
    ...["mime-version", "content-transfer-encoding", "content-location", "list-unsubscribe-post"],
    ...["return-path", "received", "dkim-signature", "authentication-results"],
    ...["arc-seal", "arc-message-signature", "arc-authentication-results"],
  ],
};

const KINDS = new Map<string, FieldKind>();
for (const [kind, keys] of Object.entries(KEYS_BY_KIND)) {
  for (const key of keys) KINDS.set(key, kind as FieldKind);
}

/** RFC 5322 section 3.6, RFC 2045, RFC 2369 and RFC 8058. */
const SINGULAR = new Set([
  ...["from", "sender", "to", "cc", "bcc", "reply-to", "subject", "date"],
  ...["message-id", "in-reply-to", "references", "mime-version"],
  ...["content-type", "content-id", "content-disposition", "content-transfer-encoding"],
  ...["list-id", "list-unsubscribe", "list-unsubscribe-post"],
]);

/** Visible ASCII with no colon. A line that starts with two hyphens could pass for a boundary. */
const FIELD_NAME = /^(?!--)[!-9;-~]{1,900}$/;

/** The syntax of the field with this lower-case name. */
export function kindOf(key: string): FieldKind {
  return KINDS.get(key) ?? "text";
}

/** Whether a field of this kind can have parameters. */
export function takesParameters(kind: FieldKind): boolean {
  return kind === "text" || kind === "literal" || kind === "parameters";
}

/** Whether the field with this lower-case name may stand only once. */
export function isSingular(key: string): boolean {
  return SINGULAR.has(key);
}

/** Whether a field can be written under this name. */
export function isFieldName(name: string): boolean {
  return FIELD_NAME.test(name);
}

/** Whether a field names who wrote or sent the message, which is nearly always one mailbox. */
export function isAuthor(name: string): boolean {
  return ["from", "sender", "resent-from", "resent-sender"].includes(name.toLowerCase());
}

/** Whether a field describes a part's content, rather than the message around it. */
export function describesContent({ key }: Field): boolean {
  return key.startsWith("content-") && key !== "content-language";
}

/** The lower-case name of the field that a received line starts, if it starts one. */
export function keyOfLine(line: string): string | undefined {
  return /^([!-9;-~]+)[ \t]*:/.exec(line)?.[1].toLowerCase();
}
