// For a received field whose own lines cannot travel: one that says the same, and can.
import { LINE_LIMIT, type Policy } from "../../base/policy.ts";
import { mailboxesOf } from "../../headers/address_list.ts";
import { normalizeAddress } from "../../headers/address_syntax.ts";
import { structuredTokens } from "../../headers/comments.ts";
import { type Field, kindOf } from "../../headers/field.ts";
import {
  addressField,
  parameterField,
  parametersOf,
  textField,
  tokenField,
} from "../../headers/field_kinds.ts";
import { isMediaType, isPrintableAscii, isToken } from "../../headers/syntax.ts";

/** No real media type is this long, and a longer one might not fit a line. */
export const LONGEST_TYPE = 200;

function rebuildParameters(field: Field): Field {
  const { value, params } = parametersOf(field);
  const isType = field.key === "content-type";
  const isValid = value.length < LONGEST_TYPE && (isType ? isMediaType(value) : isToken(value));
  const fallback = isType ? "text/plain" : "attachment";
  return parameterField(field.name, { value: isValid ? value : fallback, params });
}

function rebuildAddresses(field: Field): Field | undefined {
  const addresses = [...field.addresses!()];
  for (const mailbox of mailboxesOf(addresses)) {
    const address = normalizeAddress(mailbox.address);
    if (!address) return undefined;
    mailbox.address = address;
  }
  return addressField(field.name, addresses);
}

/** A date, an id or the like keeps its syntax; only its comments may be encoded. */
function rebuildStructured(field: Field, policy: Policy): Field | undefined {
  const tokens = structuredTokens(field.text(), policy);
  const room = LINE_LIMIT - `${field.name}: `.length;
  const canTravel = tokens.every((token) => isPrintableAscii(token) && token.length <= room);
  return canTravel ? tokenField(field.name, tokens) : undefined;
}

/** The field in a form that can be written; as a last resort, encoded whole. */
export function rebuildField(field: Field, policy: Policy): Field {
  const kind = kindOf(field.key);
  if (kind === "parameters") return rebuildParameters(field);
  const asAddresses = kind === "addresses" ? rebuildAddresses(field) : undefined;
  if (asAddresses) return asAddresses;
  const structured = kind === "text"
    ? undefined
    : rebuildStructured(field, { ...policy, utf8Headers: false });
  return structured ?? textField(field.name, field.text());
}
