// Makes a field of each kind from a value that is checked already.
import { policies, type Policy } from "../base/policy.ts";
import { pushAll } from "../base/values.ts";
import type { Address } from "./address_list.ts";
import { textTokens } from "./encoded_words.ts";
import type { Field } from "./field.ts";
import { fold } from "./fold.ts";
import { type Parameterized, readParameters } from "./parameters.ts";
import { addressTokens, formatAddresses, phraseTokens } from "./write_addresses.ts";
import { formatParameterized, parameterizedTokens } from "./write_parameters.ts";

/** A field shorter than this fits a line under any policy, even with every character escaped. */
const SURELY_FITS = 300;

/** Refuses a field that no policy could write, now rather than at the write. */
export function checkFits(field: Field, valueLength: number): Field {
  if (field.name.length + valueLength > SURELY_FITS) field.write(policies.smtpUtf8);
  return field;
}

/** A field that reads as `text`, and is written as whatever `tokens` gives for the policy. */
export function foldedField(
  name: string,
  text: string,
  tokens: (policy: Policy) => string[],
): Field {
  return {
    name,
    key: name.toLowerCase(),
    text: () => text,
    write: (policy) => fold(name, tokens(policy), policy),
  };
}

/** How much of a field's first line its name takes. */
export function widthOfName(name: string): number {
  return name.length + ": ".length;
}

/** A field whose tokens are written as they stand. */
export function tokenField(name: string, tokens: string[]): Field {
  const text = tokens.join(" ");
  return checkFits(foldedField(name, text, () => tokens), text.length);
}

/** A field of free text, encoded where needed. */
export function textField(name: string, text: string): Field {
  return foldedField(name, text, (policy) => textTokens(text, widthOfName(name), policy));
}

/** A field of addresses. It takes over `list`. */
export function addressField(name: string, list: Address[]): Field {
  // A longer field appends to the same array, so n calls of `to` take linear time.
  const count = list.length;
  const addresses = (): Address[] => list.slice(0, count);
  return {
    name,
    key: name.toLowerCase(),
    addresses,
    text: () => formatAddresses(addresses()),
    write(policy): string {
      const phrase = (text: string, isFirst: boolean): string[] =>
        phraseTokens(text, isFirst ? widthOfName(name) : 1, policy);
      return fold(name, addressTokens(addresses(), phrase), policy);
    },
    plus(more): Field {
      const longer = list.length === count ? list : addresses();
      pushAll(longer, more);
      return addressField(name, longer);
    },
  };
}

/** A field with parameters. */
export function parameterField(name: string, parsed: Parameterized): Field {
  const key = name.toLowerCase();
  const isType = key === "content-type";
  return {
    name,
    key,
    mediaType: isType ? parsed.value.toLowerCase() : undefined,
    parameters: () => parsed,
    text: () => formatParameterized(parsed),
    write: (policy) => fold(name, parameterizedTokens(parsed, policy, isType), policy),
  };
}

/** The value and parameters of any field. */
export function parametersOf(field: Field): Parameterized {
  return field.parameters?.() ?? readParameters(field.text());
}
