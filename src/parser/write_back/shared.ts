// What the two ways of writing a parsed part have in common.
import { hasTextAt } from "../../base/bytes.ts";
import { convertLineEnds } from "../../base/lines.ts";
import type { BytesBody } from "../../tree/body.ts";
import { isWideCharset } from "../../tree/charset.ts";
import { isMultipart, nameOf, typeOf } from "../../tree/content_headers.ts";
import { decodedData } from "../../tree/encoding.ts";
import type { Node } from "../../tree/node.ts";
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
export function hasTextLines(node: Node, { label, body }: Origin): boolean {
  const type = typeOf(node);
  const [maintype] = type.split("/");
  // PGP/MIME's own parts are text under another name, and readers expect them unencoded (RFC 3156).
  const isText = maintype === "text" || maintype === "message" || maintype === "multipart" ||
    type === "application/pgp-signature" || type === "application/pgp-encrypted" ||
    (!!body && hasTextAt(body.data, 0, "-----BEGIN PGP MESSAGE-----"));
  const showsLines = label === "7bit" || label === "8bit" || label === "quoted-printable";
  return isText && showsLines && !isWideCharset(node.fields.param("content-type", "charset") ?? "");
}

/** Whether a part that was read as a multipart with parts is one still. */
export function isStillMultipart(node: Node, origin: Origin): boolean {
  const wasMultipart = origin.type.startsWith("multipart/") && origin.children.length > 0;
  return wasMultipart && !node.body && isMultipart(node);
}

/** A received body, ready to be encoded afresh. */
export function decodedBody(node: Node, origin: Origin): BytesBody & { data: Uint8Array } {
  const data = decodedData(node, origin.body!) as Uint8Array;
  const lines = hasTextLines(node, origin);
  return { kind: "bytes", data: lines ? convertLineEnds(data, "\r\n") : data, lines };
}

/** Whether a label stays, true or not, because a DKIM signature covers it and the bytes can travel. */
export function dkimKeepsLabel(label: string, { plan }: Scope): boolean {
  return plan.hasDkim && plan.policy.allow8bit && label !== "binary";
}
