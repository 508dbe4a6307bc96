import { isAscii } from "../bytes.ts";
import { expect, fail, quoted } from "../errors.ts";
import { policies, type Policy } from "../policy.ts";
import { isDate, isRecord } from "../values.ts";
import { type AddressInput, toAddresses } from "./address_input.ts";
import type { Address } from "./address_list.ts";
import { commentTokens } from "./comments.ts";
import { formatDate } from "./dates.ts";
import { textTokens } from "./encoded_words.ts";
import { type Field, isAuthor, kindOf } from "./field.ts";
import { fold, splitWords } from "./fold.ts";
import { idTokens, urlListItems, urlTokens } from "./identifiers.ts";
import {
  formatParameterized,
  NO_PARAMS,
  type Parameterized,
  parameterizedTokens,
  type Params,
  readParameters,
} from "./parameters.ts";
import { checkLine, isMediaType, isToken, unfold } from "./syntax.ts";
import { addressTokens, formatAddresses, phraseTokens } from "./write_addresses.ts";

/** A header value: text, a `Date` for a date, addresses for an address field, an array for a list. */
export type HeaderValue = string | number | boolean | Date | AddressInput;

/** Refuses a field that no policy could write, now rather than at the write. */
function checked(field: Field, length: number): Field {
  if (field.name.length + length > 300) field.write(policies.smtpUtf8);
  return field;
}

/** A field whose tokens are written as they stand. */
export function tokenField(name: string, tokens: string[]): Field {
  const text = tokens.join(" ");
  return checked({
    name,
    key: name.toLowerCase(),
    text: () => text,
    write: (policy) => fold(name, tokens, policy),
  }, text.length);
}

/** A field of free text, encoded where needed. */
export function textField(name: string, text: string): Field {
  return {
    name,
    key: name.toLowerCase(),
    text: () => text,
    write: (policy) => fold(name, textTokens(text, name.length + 2, policy), policy),
  };
}

/** A field of addresses that are already checked. It takes over `list`. */
export function addressField(name: string, list: Address[]): Field {
  // A longer field appends to the same array, so n calls of `to` take linear time.
  const count = list.length;
  const addresses = (): Address[] => list.slice(0, count);
  return {
    name,
    key: name.toLowerCase(),
    addresses,
    text: () => formatAddresses(addresses()),
    write: (policy) =>
      fold(
        name,
        addressTokens(addresses(), (phrase, first) =>
          phraseTokens(phrase, first ? name.length + 2 : 1, policy)),
        policy,
      ),
    plus(more) {
      const longer = list.length === count ? list : addresses();
      for (const address of more) longer.push(address);
      return addressField(name, longer);
    },
  };
}

/** A field with parameters that are already checked. */
export function parameterField(name: string, parsed: Parameterized): Field {
  const key = name.toLowerCase();
  return {
    name,
    key,
    parameters: () => parsed,
    text: () => formatParameterized(parsed),
    write: (policy) =>
      fold(name, parameterizedTokens(parsed, policy, key === "content-type"), policy),
  };
}

/** The value and parameters of any field. */
export function parametersOf(field: Field): Parameterized {
  return field.parameters?.() ?? readParameters(field.text());
}

function checkParameter(field: string, name: string, given: unknown): string {
  const where = `${field} ${name}`;
  // A token, without the marks of RFC 2231.
  if (!/^[\w!#$&+.^`{-~-]{1,200}$/.test(name)) {
    fail(
      "invalid-header",
      field,
      `${quoted(name)} is no parameter name; give a plain name and an unencoded value`,
    );
  }
  const text = checkLine(typeof given === "number" ? String(given) : given, where);
  // RFC 2046 section 5.1.1
  if (name === "boundary" && !/^[\w'()+,./:=? -]{1,70}(?<! )$/.test(text)) {
    fail(
      "invalid-header",
      where,
      `${quoted(text)} is not valid; use 1 to 70 letters, digits or '()+_,-./:=?`,
    );
  }
  if (name === "charset" && !/^[!-~]{1,70}$/.test(text)) {
    fail("invalid-header", where, `${quoted(text)} is no charset name`);
  }
  return text;
}

/** A field like `base` with some parameters changed; `undefined` or `null` removes one. */
export function withParameters(
  name: string,
  base: Parameterized,
  changes: Iterable<[string, unknown]>,
): Field {
  const params = new Map<string, string>();
  base.params.forEach((text, param) => params.set(param, text));
  for (const [given, text] of changes) {
    const param = given.toLowerCase();
    if (text === undefined || text === null) params.delete(param);
    else params.set(param, checkParameter(name, param, text));
  }
  const { value } = base;
  const key = name.toLowerCase();
  const valid = key === "content-type"
    ? isMediaType(value)
    : key === "content-disposition"
    ? isToken(value)
    : /^[ -~]*$/.test(value);
  if (!valid) {
    fail("invalid-header", name, `${quoted(value)} is not a valid value; check its spelling`);
  }
  return checked(parameterField(name, { value, params }), value.length);
}

/** RFC 2919: only the phrase before the identifier may be encoded. */
function listIdField(name: string, text: string): Field {
  const open = Math.max(0, text.lastIndexOf("<"));
  const phrase = text.slice(0, open).trim().replace(/^"([^"\\]*)"$/, "$1");
  const id = idTokens(text.slice(open), name, false);
  const write = (policy: Policy): string =>
    fold(name, phrase ? [...phraseTokens(phrase, name.length + 2, policy), ...id] : id, policy);
  return checked({ ...textField(name, text), write }, text.length);
}

/** One id. A Content-ID that is not ASCII has no legal 7-bit form, so it goes as clients send it: encoded. */
function idField(name: string, value: unknown): Field {
  const [id] = idTokens(value, name, false);
  const isEncodable = name.toLowerCase() === "content-id" && !isAscii(id);
  return isEncodable ? textField(name, id) : tokenField(name, [id]);
}

/** A list of URLs, whose comments are encoded where needed. */
function urlField(name: string, value: unknown): Field {
  const items = urlListItems(value, name);
  const text = urlTokens(items, (comment) => [comment]).join(" ");
  const write = (policy: Policy): string =>
    fold(name, urlTokens(items, (comment) => commentTokens(comment, policy)), policy);
  return checked({ ...textField(name, text), write }, text.length);
}

/** A field of structured text, which is folded and never encoded. */
export function literalField(name: string, text: string): Field {
  if (/[^\t -~\xa0-\uffff]/.test(text)) {
    fail("invalid-header", name, `${quoted(text)} has a control character; remove it`);
  }
  return tokenField(name, splitWords(text.trim()));
}

/** Checks a caller's header and makes the field of the right kind for its name. */
export function createField(name: string, value: unknown, params?: Params | null): Field {
  expect(typeof name === "string", "header name", "a string");
  // A line that starts with two hyphens could pass for a boundary.
  if (!/^(?!--)[!-9;-~]{1,900}$/.test(name)) {
    fail(
      "invalid-header",
      "header name",
      `${quoted(name)} is not valid; use ASCII without spaces or a colon`,
    );
  }
  const kind = kindOf(name.toLowerCase());
  if (params) {
    expect(isRecord(params), name, "parameters as an object");
    expect(
      /^(text|literal|parameters)$/.test(kind) || !Object.keys(params).length,
      name,
      "no parameters",
    );
  }
  switch (kind) {
    case "addresses":
      return addressField(name, toAddresses(value, name, isAuthor(name) ? "author" : "list"));
    case "id":
      return idField(name, value);
    case "ids":
      return tokenField(name, idTokens(value, name, true));
    case "urls":
      return urlField(name, value);
    case "date":
      return tokenField(name, [formatDate(value, name)]);
  }
  if (isDate(value)) value = formatDate(value, name);
  const text = unfold(/^(number|boolean)$/.test(typeof value) ? String(value) : value, name);
  const changes = params ? Object.entries(params) : [];
  if (kind === "parameters" || changes.length) {
    const given = readParameters(text);
    return withParameters(name, { value: given.value, params: NO_PARAMS }, [
      ...given.params,
      ...changes,
    ]);
  }
  if (kind === "list-id") return listIdField(name, text);
  return kind === "literal" ? literalField(name, text) : textField(name, text);
}
