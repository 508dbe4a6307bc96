import { checkKeys, expect, MultipartConversionError } from "../errors.ts";
import { withParameters } from "../headers/create_field.ts";
import { NO_PARAMS } from "../headers/parameters.ts";
import { MIME_VERSION } from "../tree/payload.ts";
import { type EncoderOption, Message, nodeOf, PART_OPTIONS, type PartOptions } from "./message.ts";

/** Options of a part that holds content. */
export interface LeafOptions extends PartOptions {
  /** Fixes the transfer encoding. */
  encoder?: EncoderOption;
}

/** The keys of `LeafOptions`. */
export const LEAF_OPTIONS: readonly string[] = [...PART_OPTIONS, "encoder"];

/** Checks a subclass's options, and returns those that are its base class's. */
export function baseOptions(options: LeafOptions, known: readonly string[]): LeafOptions {
  checkKeys(options, known, "options");
  const { params, policy, registry, encoder } = options;
  return { params, policy, registry, encoder };
}

/** A part that always has Content-Type and `MIME-Version: 1.0`. */
export class MimeBase extends Message {
  /** Makes an empty part of the type `maintype/subtype`. */
  constructor(maintype: string, subtype: string, options: LeafOptions = {}) {
    const { params, policy, registry, encoder } = baseOptions(options, LEAF_OPTIONS);
    super({ policy, registry });
    expect(
      typeof maintype === "string" && typeof subtype === "string",
      "Content-Type",
      "maintype and subtype as strings",
    );
    expect(!params || typeof params === "object", "params", "an object");
    const { fields } = nodeOf(this, "part");
    fields.push(
      withParameters(
        "Content-Type",
        { value: `${maintype}/${subtype}`, params: NO_PARAMS },
        params ? Object.entries(params) : [],
      ),
    );
    fields.push(MIME_VERSION);
    if (encoder) this.transferEncoding(encoder);
  }
}

/** A part that takes no children: the base of the leaf classes. */
export class MimeNonMultipart extends MimeBase {
  /** Always throws `MultipartConversionError`, as do `attach` and `attachFile`. */
  override insert(_index: number, ..._parts: Message[]): never {
    throw new MultipartConversionError(this.contentType);
  }
}
