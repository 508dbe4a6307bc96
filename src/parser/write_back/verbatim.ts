// Writes a parsed part within its own message: whatever was not edited keeps its bytes.
import { LF } from "../../base/ascii.ts";
import { concat, fromLatin1, utf8 } from "../../base/bytes.ts";
import { boundaryOf } from "../../tree/boundary.ts";
import { nameOf, typeOf } from "../../tree/content_headers.ts";
import { hasFixedEncoding, labelOf } from "../../tree/encoding.ts";
import { isAsReceived, type Node } from "../../tree/node.ts";
import type { Layout, Scope } from "../../tree/plan.ts";
import { guardLine } from "../../writer/boundary_guard.ts";
import { containerLayout, widerLabel } from "../../writer/container_label.ts";
import { planLeaf } from "../../writer/plan_leaf.ts";
import { planMargin } from "../../writer/plan_margin.ts";
import { emptyPart, innerScope, planBody, planPart } from "../../writer/plan_tree.ts";
import { fieldsToWrite, isHidden } from "../../writer/write_fields.ts";
import { marginBytes, type Origin, wasUnpacked } from "../origin.ts";
import { ReceivedField } from "../received_field.ts";
import { planConvertedBody } from "./converted.ts";
import { carryBytes, decodedBody, isStillMultipart, newBoundaries } from "./shared.ts";

function originOf(node: Node): Origin | undefined {
  return (node.source as { origin?: Origin } | undefined)?.origin;
}

function hasSameHeader(node: Node, origin: Origin, scope: Scope): boolean {
  const fields = node.fields.list();
  return fields.length === origin.fields.length &&
    fields.every((field, i) => field === origin.fields[i] && !isHidden(field, scope));
}

function hasSameBody(node: Node, origin: Origin, scope: Scope): boolean {
  const { children } = node;
  if (node.body !== origin.body || node.margins || labelOf(node) !== origin.label) return false;
  if (children.length !== origin.children.length) return false;
  if (!children.length) return true;
  const boundary = node.fields.param("content-type", "boundary");
  if (typeOf(node) !== origin.type || boundary !== origin.boundary) return false;
  return children.every((child, index) => {
    const was = origin.children[index];
    return originOf(child) === was && hasSameHeader(child, was, scope) &&
      hasSameBody(child, was, scope);
  });
}

/** An edited container keeps its label unless new content may be wider. */
function layoutOf(node: Node, scope: Scope, domain: string): Layout {
  if (hasFixedEncoding(node)) return containerLayout(node, scope, domain);
  return { label: scope.plan.policy.allow8bit ? widerLabel(labelOf(node), domain) : labelOf(node) };
}

/** Appends a child between its delimiter and its last line end; as they were read, if it `was` here. */
function planChild(child: Node, was: Origin | undefined, boundary: string, scope: Scope): Layout {
  const { segments, policy: { lineEnding } } = scope.plan;
  const delimiter = was?.document.bytes.subarray(was.delimiterStart, was.start);
  const lineEnd = was?.document.bytes.subarray(was.end, was.nextStart);
  // In mail that was cut short, either can be missing.
  segments.push(delimiter?.at(-1) === LF ? delimiter : utf8(`--${boundary}${lineEnding}`));
  const layout = planPart(child, scope);
  segments.push(lineEnd?.length ? lineEnd : lineEnding);
  return layout;
}

function planMultipart(node: Node, origin: Origin, scope: Scope): Layout {
  const { segments, policy } = scope.plan;
  const boundary = boundaryOf(node, scope.boundaries);
  guardLine(boundary + "--", newBoundaries(origin, scope), () => nameOf(node));
  const inner = innerScope(node, scope, boundary);
  const keepsBoundary = boundary === origin.boundary;
  const keptChildren = new Set<Origin | undefined>(keepsBoundary ? origin.children : []);
  // The old margins are known to hold no line with the old boundary, but not with a new one.
  const marginScope = keepsBoundary ? scope : inner;

  let domain = planMargin(node, "preamble", inner);
  if (node.margins?.preamble === undefined) {
    carryBytes(node, origin, marginScope, marginBytes(origin, "preamble"));
  }
  if (!node.children.length) segments.push(utf8(emptyPart(boundary, policy)));
  for (const child of node.children) {
    const was = keptChildren.has(originOf(child)) ? originOf(child) : undefined;
    domain = widerLabel(domain, planChild(child, was, boundary, inner).label);
  }
  segments.push(utf8(`--${boundary}--`));
  if (origin.closeStart === undefined || node.margins?.epilogue !== undefined) {
    segments.push(policy.lineEnding);
    domain = widerLabel(domain, planMargin(node, "epilogue", inner));
  } else {
    const afterClose = origin.closeStart + utf8(`--${origin.boundary}--`).length;
    carryBytes(node, origin, marginScope, origin.document.bytes.subarray(afterClose, origin.end));
  }
  return layoutOf(node, scope, domain);
}

function planEditedBody(node: Node, origin: Origin, scope: Scope): Layout {
  // Its parts have no bytes of their own in the message, so an edit unpacks it for good.
  if (wasUnpacked(origin)) return planConvertedBody(node, origin, scope);
  if (isAsReceived(node)) return planLeaf(node, scope, decodedBody(node, origin));
  if (isStillMultipart(node, origin)) return planMultipart(node, origin, scope);
  const layout = planBody(node, scope);
  return node.children.length && !hasFixedEncoding(node)
    ? layoutOf(node, scope, layout.label)
    : layout;
}

/** The fields, the received ones exactly as they came. */
function fieldBytes(node: Node, scope: Scope, layout: Layout): Uint8Array[] {
  const { policy } = scope.plan;
  return fieldsToWrite(node, scope, layout).map((field) => {
    if (!(field instanceof ReceivedField)) return utf8(field.write(policy));
    const raw = field.raw.endsWith("\n") ? field.raw : field.raw + policy.lineEnding;
    return fromLatin1(raw);
  });
}

/** Where to start copying. What stood before the header would break a part anywhere else. */
function startOf(origin: Origin, { depth }: Scope): number {
  return depth === origin.depth || depth === 0 ? origin.start : origin.headerStart;
}

/** Appends a parsed header that may have been edited, and the body that `addBody` appends. */
export function planEditedHeader(
  node: Node,
  origin: Origin,
  scope: Scope,
  addBody: () => Layout,
): Layout {
  const { segments, policy } = scope.plan;
  const { document: { bytes }, headerStart, headerEnd, bodyStart } = origin;
  const slot = segments.length;
  segments.push(""); // The header tells how the body went, so it is filled in afterwards.
  const layout = addBody();
  segments[slot] = concat([
    bytes.subarray(startOf(origin, scope), headerStart),
    ...fieldBytes(node, scope, layout),
    bodyStart > headerEnd ? bytes.subarray(headerEnd, bodyStart) : utf8(policy.lineEnding),
  ]);
  return layout;
}

/** Appends a parsed part to a plan for the message that it came from. */
export function planVerbatim(node: Node, origin: Origin, scope: Scope): Layout {
  const { document: { bytes, input }, bodyStart, end } = origin;
  if (!hasSameBody(node, origin, scope)) {
    return planEditedHeader(node, origin, scope, () => planEditedBody(node, origin, scope));
  }
  const layout = { label: origin.label };
  const typeHolds = node.defaultType === scope.defaultType || node.fields.first("content-type");
  if (typeHolds && hasSameHeader(node, origin, scope)) {
    const isWhole = !origin.depth && !scope.depth;
    carryBytes(node, origin, scope, isWhole ? input : bytes.subarray(startOf(origin, scope), end));
    return layout;
  }
  return planEditedHeader(node, origin, scope, () => {
    carryBytes(node, origin, scope, bytes.subarray(bodyStart, end));
    return layout;
  });
}
