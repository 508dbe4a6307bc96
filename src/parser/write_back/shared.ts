// What the two ways of writing a parsed part have in common.
import { isIdentity } from "../../encoders/identity.ts";
import { convertLineEnds } from "../../lines.ts";
import { isWideCharset } from "../../tree/charset.ts";
import { decodedData } from "../../tree/encoding.ts";
import { type Body, nameOf, type Node, typeOf } from "../../tree/node.ts";
import type { Scope } from "../../tree/plan.ts";
import { guardBytes } from "../../writer/boundary_guard.ts";
import type { Origin } from "../origin.ts";

/** The boundaries here that were not around the part when it was read. */
export function newBoundaries({ around }: Origin, { boundaries }: Scope): readonly string[] {
  return boundaries.filter((boundary, i) => boundary !== around[i] && !around.includes(boundary));
}

/** Appends bytes of the input. The parser has already seen that they hold no old delimiter. */
export function carryBytes(node: Node, origin: Origin, scope: Scope, bytes: Uint8Array): void {
  guardBytes(bytes, newBoundaries(origin, scope), () => nameOf(node));
  if (bytes.length) scope.plan.segments.push(bytes);
}

/** Whether the line ends in a leaf's bytes belong to the transport, rather than to the content. */
export function hasTextLines(node: Node, { label }: Origin): boolean {
  return /^(text|message|multipart)\//.test(typeOf(node)) &&
    (label === "quoted-printable" || (isIdentity(label) && label !== "binary")) &&
    !isWideCharset(node.fields.param("content-type", "charset") ?? "");
}

/** A received body, ready to be encoded afresh. */
export function decodedBody(node: Node, origin: Origin): Body {
  const data = decodedData(node, origin.body) as Uint8Array;
  const lines = hasTextLines(node, origin);
  return { data: lines ? convertLineEnds(data, "\r\n") : data, lines };
}
