import { fail, quoted, reasonOf } from "../base/errors.ts";
import { asBytes } from "../base/values.ts";
import type { Encoder } from "../encoders/encoder.ts";

/** Recognises a file format by its first bytes. */
export interface Sniffer {
  /** Names it in errors. A later sniffer with the same name replaces it. */
  readonly name: string;
  /** Gets up to 4,096 bytes, and returns a media type or `undefined`. */
  sniff(head: Uint8Array): string | undefined;
}

/** Turns text into the bytes of one character set. */
export interface Charset {
  /** The value of the `charset` parameter. */
  readonly name: string;
  /** Other names that find it. */
  readonly aliases?: readonly string[];
  /** Encodes text, or returns `undefined` if the set cannot hold all of it. */
  encode(text: string): Uint8Array | undefined;
  /** Decodes bytes. Without it, the runtime's `TextDecoder` is asked. */
  decode?(bytes: Uint8Array): string;
  /** For `utf-8` and `us-ascii`: promises that encoding cannot fail, so that long text may wait until it is written. */
  readonly neverThrows?: boolean;
}

/** A named bundle of extensions to a `Registry`. */
export interface Plugin {
  /** Names it in errors. */
  readonly name: string;
  /** Transfer encodings. */
  readonly encoders?: readonly Encoder[] | undefined;
  /** Content sniffers. */
  readonly sniffers?: readonly Sniffer[] | undefined;
  /** Character sets. */
  readonly charsets?: readonly Charset[] | undefined;
  /** Media types by file extension, such as `{ qoi: "image/qoi" }`. */
  readonly extensions?: Readonly<Record<string, string>> | undefined;
}

/** An encoder, a sniffer or a charset. */
export type Member = Encoder | Sniffer | Charset;

/** The name of the plugin that registered each member, for errors. */
export const pluginNames: WeakMap<Member, string> = new WeakMap();

/** Names a member, and its plugin if it has one. */
export function describe(member: Member): string {
  const plugin = pluginNames.get(member);
  return quoted(member.name) + (plugin ? ` (plugin ${quoted(plugin)})` : "");
}

/** Runs plugin code, so that a throw or a result that is not `valid` names the plugin. */
export function callPlugin<T>(
  member: Member,
  field: string,
  call: () => T,
  valid: (result: T) => unknown,
): T {
  let result;
  try {
    result = call();
  } catch (error) {
    fail("plugin-failed", field, `${describe(member)} threw: ${reasonOf(error)}`, error);
  }
  if (!valid(result)) {
    fail("plugin-failed", field, `${describe(member)} returned a wrong result (${typeof result})`);
  }
  return result;
}

/** Runs plugin code that must return bytes. */
export function callForBytes(member: Member, field: string, call: () => Uint8Array): Uint8Array {
  return asBytes(callPlugin(member, field, call, asBytes))!;
}
