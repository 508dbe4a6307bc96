import { randomId } from "../random_id.ts";
import { type Node, setTypeParams } from "./node.ts";

/** Starts every generated boundary. Neither base64 nor quoted-printable can hold it. */
export const BOUNDARY_MARK = "=_";

/**
 * A multipart's boundary, made if it has none. A generated one is random and
 * of fixed length, so none is a prefix of another. It is made again only if a
 * multipart `around` this one has the same, as a clone inside its original does.
 */
export function boundaryOf(node: Node, around: readonly string[] = []): string {
  const boundary = node.fields.param("content-type", "boundary");
  if (boundary && !(boundary === node.generatedBoundary && around.includes(boundary))) {
    return boundary;
  }
  const made = node.generatedBoundary = BOUNDARY_MARK + randomId();
  setTypeParams(node, [["boundary", made]]);
  return made;
}
