// A leaf's content, as bytes and as text.
import { withLf } from "../base/text.ts";
import { unshared } from "../base/values.ts";
import { decodeText } from "../plugins/charsets/decode_text.ts";
import { requireBytes } from "./content.ts";
import { decodedData } from "./encoding.ts";
import { isAsReceived, type Node } from "./node.ts";
import { currentBody, givenText } from "./payload.ts";

/** The content with its transfer encoding undone; no bytes for a part that has none. */
export function payloadOf(node: Node): Uint8Array<ArrayBuffer> {
  const body = currentBody(node);
  return body ? unshared(requireBytes(decodedData(node, body), "payload")) : new Uint8Array(0);
}

/** The content as text, with `\n` line ends. `bytesOf` is asked unless the part was given a string. */
export function textOf(node: Node, bytesOf: (node: Node) => Uint8Array = payloadOf): string {
  if (isAsReceived(node)) return node.source.readText(node, bytesOf(node));
  const charset = node.fields.param("content-type", "charset");
  return withLf(givenText(node) ?? decodeText(bytesOf(node), charset, node.registry));
}
