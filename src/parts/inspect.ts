import { quoted } from "../errors.ts";
import { bytesOf, type Deferred } from "../tree/content.ts";
import { labelOf } from "../tree/encoding.ts";
import { descend, filenameOf, type Node, typeOf } from "../tree/node.ts";

/** The part tree, a line a part. It reads no content. */
export function describeTree(root: Node): string {
  return Array.from(descend(root), ([node, depth]) => {
    const filename = filenameOf(node);
    const data = node.body?.data;
    const size = data && (bytesOf(data)?.length ?? (data as Deferred).size ?? "?");
    return "  ".repeat(depth) + typeOf(node) + (filename ? " " + quoted(filename) : "") +
      (data
        ? ` (${quoted(labelOf(node)).slice(1, -1)}, ${size} byte${size === 1 ? "" : "s"})`
        : "");
  }).join("\n");
}
