import { randomId } from "../base/random_id.ts";
import { putTypeParam } from "./content_headers.ts";
import type { Node } from "./node.ts";

/** Starts every generated boundary. Neither base64 nor quoted-printable can hold it. */
export const BOUNDARY_MARK = "=_";

/** A new boundary. It is random and of fixed length, so none is a prefix of another. */
export function randomBoundary(): string {
  return BOUNDARY_MARK + randomId();
}

/**
 * A multipart's boundary, made if it has none. A generated one is made again
 * only if a multipart `around` this one has the same, as a clone inside its original does.
 */
export function boundaryOf(node: Node, around: readonly string[] = []): string {
  const boundary = node.fields.param("content-type", "boundary");
  const isOursAndTaken = boundary === node.generatedBoundary && around.includes(boundary!);
  if (boundary && !isOursAndTaken) return boundary;
  node.generatedBoundary = randomBoundary();
  putTypeParam(node, "boundary", node.generatedBoundary);
  return node.generatedBoundary;
}
