import type { Encoder } from "../encoders/encoder.ts";
import { callPlugin } from "../plugins/plugin.ts";
import { checkMember } from "../plugins/registry.ts";
import {
  decodedData,
  ENCODING_KEY,
  encodingField,
  labelOf,
  requireEncoder,
} from "../tree/encoding.ts";
import type { Node } from "../tree/node.ts";
import { checkEncoder, currentBody } from "../tree/payload.ts";
import { isRecord } from "../values.ts";
import { shallowCopy } from "./edit_tree.ts";

/** Fixes a part's encoding to a registered name or an encoder. */
export function fixEncoder(node: Node, given: string | Encoder): void {
  const encoder = typeof given === "string" ? requireEncoder(node, given.toLowerCase()) : given;
  checkMember(encoder, "encoder");
  checkEncoder(node, encoder, currentBody(node));
  // Content given as "already encoded" is in the old encoding, not this one.
  if (node.body?.encoding === "" && node.fields.first(ENCODING_KEY)) {
    node.body = { ...node.body, encoding: labelOf(node) };
  }
  node.encoder = encoder;
  node.fields.set(encodingField(encoder.name, false));
}

/**
 * Runs a Python-style encoder function. What it stores is taken to be in the
 * encoding that it names; if it throws, the part is left as it was.
 */
export function runEncoderFunction(node: Node, name: string, run: () => unknown): void {
  const decoded = decodedData(node, currentBody(node));
  const before = shallowCopy(node);
  const body = node.body = { data: decoded, lines: !!before.body?.lines };
  node.fields.delete(ENCODING_KEY);
  try {
    callPlugin(
      { name: name || "function" } as Encoder,
      "encoder",
      run,
      (result) => !(isRecord(result) && "then" in result),
    );
  } catch (error) {
    Object.assign(node, before);
    throw error;
  }
  if (node.body !== body) node.body = { ...node.body, encoding: labelOf(node), decoded };
}
