import { fromUtf8, isAscii } from "../bytes.ts";
import { readAddressList } from "../headers/address_entries.ts";
import { type Address, mailboxesOf } from "../headers/address_list.ts";
import { normalizeAddress } from "../headers/address_syntax.ts";
import { addressField, parameterField, textField, tokenField } from "../headers/create_field.ts";
import { type Field, kindOf } from "../headers/field.ts";
import { splitWords } from "../headers/fold.ts";
import { formatParameterized, type Parameterized } from "../headers/parameters.ts";
import { isMediaType, isToken } from "../headers/syntax.ts";
import { formatAddresses } from "../headers/write_addresses.ts";
import { decodeText } from "../plugins/decode_text.ts";
import type { Registry } from "../plugins/registry.ts";
import { LINE_LIMIT, type Policy } from "../policy.ts";
import { oneLine } from "../text.ts";
import { decodeParameters } from "./decode_parameters.ts";
import { decodeWords, ENCODED_WORD, fromLatin1 } from "./decode_words.ts";
import { isSpace } from "./delimiters.ts";

/** What a field needs from the message around it. */
export interface FieldContext {
  readonly registry: Registry;
  /** The likeliest charset of header bytes that are not UTF-8: the first that a body names. */
  legacyCharset?: string;
}

/** Unlike `trim`, this spares a no-break space, which is text. */
function trimBlanks(text: string, start: number): string {
  let end = text.length;
  while (start < end && isSpace(text.charCodeAt(start))) start++;
  while (end > start && isSpace(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

/** Keeps a comma that a careless sender left in an encoded word from splitting the list. */
function hideSpecials(text: string): string {
  if (!/\?[bq]\?[^?",:;<>()@]*[",:;<>()@]/i.test(text)) return text;
  return text.replace(
    ENCODED_WORD,
    (word) => word.replace(/[",:;<>()@]/g, (char) => "=" + char.charCodeAt(0).toString(16)),
  );
}

/** A field as it was read. It decodes on demand, and keeps its bytes for writing. */
export class ReceivedField implements Field {
  readonly name: string;
  readonly key: string;
  /** The whole field with its line ends, a character a byte. */
  readonly raw: string;
  readonly received = true;
  readonly automatic: boolean;
  readonly #context: FieldContext;
  #parameters?: Parameterized;

  constructor(raw: string, context: FieldContext) {
    this.raw = raw;
    this.name = raw.slice(0, raw.indexOf(":")).trimEnd();
    this.key = this.name.toLowerCase();
    this.automatic = this.key === "content-transfer-encoding" || this.key === "mime-version";
    this.#context = context;
  }

  /** The value on one line, with raw 8-bit text decoded and encoded words as they stand. */
  unfolded(): string {
    const lines = trimBlanks(this.raw, this.raw.indexOf(":") + 1);
    if (!/[^\t -~]/.test(lines)) return lines;
    const value = lines.replace(/[\r\n]+/g, "");
    if (isAscii(value)) return value;
    const bytes = fromLatin1(value);
    return fromUtf8(bytes) ??
      decodeText(bytes, this.#context.legacyCharset, this.#context.registry);
  }

  text(): string {
    const value = this.unfolded();
    const kind = kindOf(this.key);
    if (kind === "parameters") {
      return /=\?|\*/.test(value) ? formatParameterized(this.parameters()) : value;
    }
    if (!value.includes("=?") || kind === "literal") return value;
    if (kind === "addresses") return formatAddresses(this.addresses());
    // Ids and URLs must not be encoded, but some libraries encode long ones whole.
    const isEncoded = kind === "text" || kind === "list-id" || value.startsWith("=?");
    return isEncoded ? decodeWords(value, this.#context.registry) : value;
  }

  addresses(): Address[] {
    const addresses = readAddressList(hideSpecials(this.unfolded()));
    for (const entry of addresses) {
      for (const named of entry.group ? [entry, ...entry.group] : [entry]) {
        named.name = oneLine(decodeWords(named.name, this.#context.registry));
      }
    }
    return addresses;
  }

  parameters(): Parameterized {
    if (this.#parameters) return this.#parameters;
    const parsed = decodeParameters(this.unfolded(), this.#context.registry);
    // How 8-bit text reads can change once the legacy charset is known.
    return isAscii(this.raw) ? this.#parameters = parsed : parsed;
  }

  /** The field's own lines, if the policy can carry them. */
  carry({ utf8Headers, lineEnding }: Policy): string | undefined {
    const lines = this.raw.split(/\r?\n/);
    if (!lines.at(-1)) lines.pop();
    if (lines.some((line) => line.length > LINE_LIMIT || /[\0\r]/.test(line))) return;
    const text = lines.join(lineEnding) + lineEnding;
    return isAscii(text) ? text : utf8Headers ? fromUtf8(fromLatin1(text)) : undefined;
  }

  write(policy: Policy): string {
    return this.carry(policy) ?? this.#rebuild().write(policy);
  }

  /** A field that says the same in a form that any policy can write. */
  #rebuild(): Field {
    const { name, key } = this;
    const kind = kindOf(key);
    if (kind === "parameters") {
      const { value, params } = this.parameters();
      const valid = value.length < 200 && (key === "content-type" ? isMediaType : isToken)(value);
      const fallback = key === "content-type" ? "text/plain" : "attachment";
      return parameterField(name, { value: valid ? value : fallback, params });
    }
    if (kind === "addresses") {
      const addresses = this.addresses();
      const valid = mailboxesOf(addresses).every((mailbox) =>
        mailbox.address = normalizeAddress(mailbox.address) ?? ""
      );
      if (valid) return addressField(name, addresses);
    }
    const text = this.text();
    const words = splitWords(text);
    const isPlain = kind !== "text" && /^[\t -~]*$/.test(text) &&
      words.every((word) => name.length + word.length + 2 <= LINE_LIMIT);
    return isPlain ? tokenField(name, words) : textField(name, text);
  }
}
