import { isIdentity } from "../encoders/identity.ts";
import { checkKeys, expect, fail, MultipartConversionError } from "../errors.ts";
import { type Policy, resolvePolicy } from "../policy.ts";
import { boundaryOf } from "../tree/boundary.ts";
import { checkLabel, hasFixedEncoding, labelOf, TRANSFER_ENCODING } from "../tree/encoding.ts";
import { checkDepth, childTypeOf, nameOf, type Node, typeOf } from "../tree/node.ts";
import { currentBody } from "../tree/payload.ts";
import type { Layout, Plan, Scope } from "../tree/plan.ts";
import { guardLine } from "./boundary_guard.ts";
import { planLeaf } from "./plan_leaf.ts";
import { planMargin } from "./plan_margin.ts";
import { toBytes } from "./to_bytes.ts";
import { fieldsToWrite, writeFields } from "./write_fields.ts";

/** Options of the calls that write a message. */
export interface WriteOptions {
  /** Governs the whole tree. What it leaves out comes from `policies.smtp`. */
  policy?: Partial<Policy>;
  /** `true` writes a Bcc that was set through the API; `false` drops a parsed one too. */
  keepBcc?: boolean;
}

/** The identity labels, from narrowest to widest. */
const DOMAINS = ["7bit", "8bit", "binary"];

/** The label of a container that holds both (RFC 2045 section 6.4). */
export function widerLabel(domain: string, label: string): string {
  return DOMAINS.indexOf(label) > DOMAINS.indexOf(domain) ? label : domain;
}

/** The scope of a container's children. */
export function innerScope(node: Node, scope: Scope, boundary?: string): Scope {
  return {
    plan: scope.plan,
    depth: scope.depth + 1,
    boundaries: boundary ? [...scope.boundaries, boundary] : scope.boundaries,
    defaultType: childTypeOf(node),
    signed: scope.signed,
  };
}

/** The layout of a container whose children need `domain`. */
export function containerLayout(node: Node, scope: Scope, domain: string): Layout {
  if (!hasFixedEncoding(node)) return { label: scope.plan.policy.allow8bit ? domain : "7bit" };
  const label = labelOf(node);
  checkLabel(typeOf(node), label);
  if (widerLabel(label, domain) !== label) {
    fail(
      "encoding-mismatch",
      TRANSFER_ENCODING,
      `the ${nameOf(node)} holds ${domain}, not ${label}; leave it unset`,
    );
  }
  return { label };
}

/** Appends a multipart's children with their delimiters, and gives the label that they need. */
export function planChildren(node: Node, scope: Scope): string {
  const { segments, policy: { lineEnding } } = scope.plan;
  const boundary = boundaryOf(node, scope.boundaries);
  guardLine(boundary + "--", scope.boundaries, () => nameOf(node));
  const inner = innerScope(node, scope, boundary);
  const delimiter = "--" + boundary;
  let domain = planMargin(node, "preamble", inner);
  // The grammar needs one part, so an empty multipart gets an empty one.
  if (!node.children.length) segments.push(delimiter + lineEnding + lineEnding + lineEnding);
  for (const child of node.children) {
    segments.push(delimiter + lineEnding);
    domain = widerLabel(domain, planPart(child, inner).label);
    segments.push(lineEnding);
  }
  segments.push(delimiter + "--" + lineEnding);
  domain = widerLabel(domain, planMargin(node, "epilogue", inner));
  return domain;
}

/** Appends a part's body, of whatever kind, to the plan. */
export function planBody(node: Node, scope: Scope): Layout {
  const type = typeOf(node);
  const { children } = node;
  if (type.startsWith("multipart/")) {
    if (node.body) {
      fail("not-leaf", nameOf(node), "has a payload; give it a leaf type, or use attach");
    }
    return containerLayout(node, scope, planChildren(node, scope));
  }
  if (!children.length) return planLeaf(node, scope, currentBody(node));
  if (!type.startsWith("message/") || children.length > 1) throw new MultipartConversionError(type);
  if (hasFixedEncoding(node) && !isIdentity(labelOf(node))) {
    // An encoded message/global is opaque, so the message inside keeps its own policy.
    const inner = toBytes(planTree(children[0], {}, scope.depth + 1));
    return planLeaf(node, scope, { data: inner, lines: false });
  }
  return containerLayout(
    node,
    scope,
    widerLabel("7bit", planPart(children[0], innerScope(node, scope)).label),
  );
}

/** Appends a header and the body that `addBody` appends; the body comes first, since the header tells how it went. */
export function planWithHeader(node: Node, scope: Scope, addBody: typeof planBody): Layout {
  const { segments } = scope.plan;
  const slot = segments.push("") - 1;
  const layout = addBody(node, scope);
  const header = segments[slot] = writeFields(fieldsToWrite(node, scope, layout), scope);
  return typeof header === "string" ? layout : { label: widerLabel("8bit", layout.label) };
}

/** Appends a whole part to the plan. */
export function planPart(node: Node, scope: Scope): Layout {
  checkDepth(scope.depth);
  return node.source ? node.source.write(node, scope) : planWithHeader(node, scope, planBody);
}

/** Lays out a tree. Every header fault is raised here, before any output exists. */
export function planTree(root: Node, options: WriteOptions = {}, depth = 0): Plan {
  checkKeys(options, ["policy", "keepBcc"], "options");
  const { policy, keepBcc } = options;
  expect(typeof (keepBcc ?? false) === "boolean", "keepBcc", "a boolean");
  const plan: Plan = {
    segments: [],
    unread: [],
    policy: policy ? resolvePolicy(policy) : root.policy,
    keepBcc,
    verbatim: policy || root.composed ? undefined : root.source?.document,
  };
  planPart(root, { plan, depth, boundaries: [], defaultType: "text/plain" });
  return plan;
}
