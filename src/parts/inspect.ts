import { quoted } from "../base/errors.ts";
import type { Body } from "../tree/body.ts";
import { lengthOf } from "../tree/content.ts";
import { filenameOf, typeOf } from "../tree/content_headers.ts";
import { labelOf } from "../tree/encoding.ts";
import { checkDepth, type Node } from "../tree/node.ts";

function describeBody(node: Node, { data }: Body): string {
  const length = lengthOf(data) ?? "?";
  const label = quoted(labelOf(node)).slice(1, -1); // A received one may hold anything.
  return `(${label}, ${length} ${length === 1 ? "byte" : "bytes"})`;
}

/** The part tree, a line a part. It reads no content. */
export function describeTree(node: Node, depth = 0): string {
  checkDepth(depth);
  const filename = filenameOf(node);
  const words = [
    typeOf(node),
    filename && quoted(filename),
    node.body && describeBody(node, node.body),
  ];
  const line = "  ".repeat(depth) + words.filter(Boolean).join(" ");
  return [line, ...node.children.map((child) => describeTree(child, depth + 1))].join("\n");
}
