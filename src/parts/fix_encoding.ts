// The two ways in which a caller fixes a part's transfer encoding.
import { isRecord } from "../base/values.ts";
import type { Encoder } from "../encoders/encoder.ts";
import { callPlugin } from "../plugins/plugin.ts";
import { checkMember } from "../plugins/registry.ts";
import type { Body } from "../tree/body.ts";
import { checkEncoder } from "../tree/choose.ts";
import {
  decodedData,
  ENCODING_KEY,
  encodingField,
  labelOf,
  requireEncoder,
} from "../tree/encoding.ts";
import type { Node } from "../tree/node.ts";
import { currentBody } from "../tree/payload.ts";
import { shallowCopy } from "./edit_tree.ts";

/** Fixes a part's encoding to a registered name or an encoder. */
export function fixEncoder(node: Node, given: string | Encoder): void {
  const encoder = typeof given === "string" ? requireEncoder(node, given.toLowerCase()) : given;
  checkMember(encoder, "encoder");
  const body = currentBody(node);
  checkEncoder(node, encoder, body);
  // Content given as "already encoded" is in the old encoding, not this one.
  if (body?.kind === "unlabelled" && node.fields.first(ENCODING_KEY)) {
    node.body = { ...body, kind: "encoded", encoding: labelOf(node) };
  }
  node.encoder = encoder;
  node.fields.set(encodingField(encoder.name, false));
}

function isSynchronous(result: unknown): boolean {
  return !(isRecord(result) && "then" in result);
}

/**
 * Runs a Python-style encoder function on a leaf. What it stores is taken to be
 * in the encoding that it names; if it throws, the part is left as it was.
 */
export function runEncoderFunction(node: Node, name: string, run: () => unknown): void {
  const old = currentBody(node)!;
  const decoded = decodedData(node, old);
  const before = shallowCopy(node);
  const shown: Body = { kind: "bytes", data: decoded, lines: old.lines };
  node.body = shown;
  node.fields.delete(ENCODING_KEY);
  try {
    callPlugin({ name: name || "function" } as Encoder, "encoder", run, isSynchronous);
  } catch (error) {
    Object.assign(node, before);
    throw error;
  }
  if (node.body === shown) return;
  const { data, lines } = node.body;
  node.body = { kind: "hand-encoded", data, lines, encoding: labelOf(node), decoded };
}
