import { fromUtf8, isAscii, latin1, pieces } from "../bytes.ts";
import { isIdentity } from "../encoders/identity.ts";
import { quoted } from "../errors.ts";
import { isWellFormedList, splitEntries } from "../headers/address_entries.ts";
import { mailboxesOf } from "../headers/address_list.ts";
import { normalizeAddress } from "../headers/address_syntax.ts";
import { tokenizeAddresses } from "../headers/address_tokens.ts";
import { readDate } from "../headers/dates.ts";
import { isSingular, kindOf } from "../headers/field.ts";
import { isMediaType } from "../headers/syntax.ts";
import { callForBytes } from "../plugins/plugin.ts";
import type { Registry } from "../plugins/registry.ts";
import { runtimeDecoder } from "../plugins/runtime_decoder.ts";
import { isComposite } from "../tree/encoding.ts";
import type { Defect } from "../tree/node.ts";
import { ENCODED_WORD, fromLatin1 } from "./decode_words.ts";
import type { Origin } from "./origin.ts";
import type { ReceivedField } from "./received_field.ts";
import { isUtf7 } from "./utf7.ts";

type Report = (code: string, message: string) => void;

function checkCharset(label: string, registry: Registry, report: Report): void {
  if (!registry.charset(label)?.decode && !runtimeDecoder(label) && !isUtf7(label)) {
    report("unknown-charset", `the charset ${quoted(label)} is unknown, so the text is a guess`);
  }
}

function checkField(field: ReceivedField, registry: Registry, report: Report): void {
  const name = quoted(field.name);
  const value = field.unfolded();
  if (!isAscii(field.raw) && fromUtf8(fromLatin1(field.raw)) === undefined) {
    report("legacy-header", `${name} has 8-bit bytes that are not UTF-8, so its text is a guess`);
  }
  const kind = kindOf(field.key);
  const mayHoldWords = !/^(ids?|urls|literal)$/.test(kind);
  for (const [, label] of mayHoldWords ? value.matchAll(ENCODED_WORD) : []) {
    checkCharset(label.split("*")[0], registry, report);
  }
  if (kind === "date" && !readDate(value)) report("invalid-date", `${name} is not a date`);
  if (field.key === "content-type" && !isMediaType(field.parameters().value)) {
    report("invalid-content-type", `${quoted(value)} is not a media type, so it is read as text`);
  }
  if (
    kind === "addresses" && (!isWellFormedList(splitEntries(tokenizeAddresses(value))) ||
      mailboxesOf(field.addresses()).some(({ address }) => !normalizeAddress(address)))
  ) report("invalid-address", `${name} holds something that is not an address`);
}

function checkStructure(origin: Origin, report: Report): void {
  const { type, label, children, document } = origin;
  if (origin.depth === 0 && document.savedAs) {
    report("converted-file", `the file was saved as ${document.savedAs}`);
  }
  if (origin.bodyStart === origin.headerEnd && origin.bodyStart < origin.end) {
    report(
      "missing-header-separator",
      "text stands where a header should, so the body starts there",
    );
  }
  if (isComposite(type) && !isIdentity(label)) {
    report("encoded-composite", `${type} must not be encoded as ${quoted(label)}`);
  }
  if (!type.startsWith("multipart/")) return;
  if (!origin.boundary) report("missing-boundary-parameter", `${type} names no boundary`);
  else if (!children.length) report("missing-start-boundary", "no line opens a part");
  else if (origin.closeStart === undefined) {
    report("missing-close-boundary", "no line closes the multipart; it may have been cut short");
  }
}

function isCleanBase64(bytes: Uint8Array): boolean {
  let length = 0;
  let padding = 0;
  for (const piece of pieces(bytes)) {
    const digits = latin1(piece).replace(/[\t\n\r ]+/g, "");
    const [, data, pad] = /^([A-Za-z\d+/]*)(=*)$/.exec(digits) ?? [];
    if (data === undefined || (padding && data)) return false;
    length += digits.length;
    padding += pad.length;
  }
  return length % 4 === 0 && padding < 3;
}

function checkBody(
  { label, type, fields, document }: Origin,
  raw: Uint8Array,
  report: Report,
): void {
  const { registry } = document;
  const encoder = isIdentity(label) ? undefined : registry.encoder(label);
  if (!isIdentity(label) && !encoder?.decode) {
    report("unknown-encoding", `${quoted(label)} has no decoder, so the body is left as it came`);
  }
  if (label === "base64" && !isCleanBase64(raw)) {
    report("invalid-base64", "the base64 has stray characters or wrong padding");
  }
  const charset = fields.find(({ key }) => key === "content-type")?.parameters().params
    .get("charset");
  if (!type.startsWith("text/")) return;
  if (charset) checkCharset(charset, registry, report);
  if (charset && !/^(utf-?8|(us-)?ascii)$/i.test(charset)) return;
  const bytes = encoder?.decode
    ? callForBytes(encoder, "encoder", () => encoder.decode!(raw))
    : raw;
  if (fromUtf8(bytes) === undefined) {
    report("charset-mismatch", "the text is neither ASCII nor UTF-8, and names no other charset");
  }
}

/** The damage in one part as it was read, each kind once. */
export function findDefects(origin: Origin): Defect[] {
  const found = new Map<string, Defect>();
  const report: Report = (code, message) => {
    if (!found.has(code)) found.set(code, { code, message });
  };
  checkStructure(origin, report);
  const seen = new Set<string>();
  for (const field of origin.fields) {
    if (seen.has(field.key) && isSingular(field.key)) {
      report("duplicate-header", `${quoted(field.name)} stands more than once; the first counts`);
    }
    seen.add(field.key);
    checkField(field, origin.document.registry, report);
  }
  if (origin.body) checkBody(origin, origin.body.data as Uint8Array, report);
  return [...found.values()];
}
