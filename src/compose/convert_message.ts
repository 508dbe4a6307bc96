import { MimeError } from "../errors.ts";
import { parse } from "../parser/parse.ts";
import type { Message } from "../parts/message.ts";
import type { Registry } from "../plugins/registry.ts";
import type { ConvertMessage } from "../tree/node.ts";

/** Rewrites an attached message's bytes as `forward` would. One converter serves one attachment. */
export function messageConverter(registry: Registry): ConvertMessage {
  let parsed: Message | undefined; // Kept, so that each write gives the same bytes.
  return (bytes, policy) => {
    try {
      parsed ??= parse(bytes, { registry });
      return parsed.toBytes({ policy });
    } catch (error) {
      if (error instanceof MimeError) return undefined;
      throw error;
    }
  };
}
