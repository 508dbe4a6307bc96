// Writes a parsed part under a policy: line ends are converted, and what the policy cannot
// carry is encoded again. Everything else keeps its bytes.
import { isIdentity } from "../../encoders/identity.ts";
import { fail, quoted } from "../../errors.ts";
import { parameterField, parametersOf } from "../../headers/create_field.ts";
import { convertLineEnds, HIGH_BYTE, NOT_LINES, otherLineEnd, scanLines } from "../../lines.ts";
import { randomId } from "../../random_id.ts";
import { BOUNDARY_MARK } from "../../tree/boundary.ts";
import {
  findEncoder,
  hasFixedEncoding,
  isComposite,
  labelOf,
  requireEncoder,
} from "../../tree/encoding.ts";
import { type Margin, nameOf, type Node, typeOf } from "../../tree/node.ts";
import type { Layout, Scope } from "../../tree/plan.ts";
import { findBoundary, guardLine } from "../../writer/boundary_guard.ts";
import { planLeaf } from "../../writer/plan_leaf.ts";
import { planMargin } from "../../writer/plan_margin.ts";
import {
  containerLayout,
  innerScope,
  planBody,
  planPart,
  planWithHeader,
  widerLabel,
} from "../../writer/plan_tree.ts";
import { epilogueStartOf, marginBytes, type Origin, wasUnpacked } from "../origin.ts";
import { carryBytes, decodedBody, hasTextLines, newBoundaries } from "./shared.ts";

/** Boundaries that stand in for unusable ones, kept so that each write gives the same bytes. */
const spareBoundaries = new WeakMap<Origin, string>();

function refuseIfSigned(node: Node, scope: Scope): void {
  if (!scope.signed) return;
  fail(
    "signed-content",
    nameOf(node),
    "is signed, and this policy cannot carry it unchanged; use policies.smtpUtf8, or attach the message's bytes as a file",
  );
}

/** Encoding such a body again would drop its label, and so pass the encoded form off as the content. */
function refuseIfUndecodable(node: Node, label: string): void {
  if (isIdentity(label) || findEncoder(node, label)?.decode) return;
  const problem = `is in the unknown encoding ${
    quoted(label)
  }, and this policy cannot carry its bytes`;
  fail(
    "encoding-mismatch",
    nameOf(node),
    `${problem}; register a decoder, or attach the message's bytes as a file`,
  );
}

function forbiddenIn({ plan }: Scope): number {
  return NOT_LINES | (plan.policy.allow8bit ? 0 : HIGH_BYTE);
}

function planReceivedLeaf(node: Node, origin: Origin, scope: Scope): Layout {
  const { policy, segments } = scope.plan;
  const { label } = origin;
  const raw = origin.body!.data as Uint8Array;
  const mustBeAscii = label === "base64" || label === "quoted-printable";
  const forbidden = forbiddenIn(scope) | (mustBeAscii ? HIGH_BYTE : 0);
  const traits = scanLines(raw, forbidden);
  const converts = traits & otherLineEnd(policy.lineEnding);
  // A signature covers CRLF lines, however the file was saved (RFC 1847 section 2.1).
  const mayConvert = hasTextLines(node, origin) || (scope.signed && label !== "binary") ||
    (!isIdentity(label) && label !== "quoted-printable");
  if (labelOf(node) === label && !(traits & forbidden) && (mayConvert || !converts)) {
    carryBytes(node, origin, scope, converts ? convertLineEnds(raw, policy.lineEnding) : raw);
    if (!isIdentity(label) || scope.signed) return { label };
    return {
      label: traits & HIGH_BYTE ? "8bit" : policy.allow8bit && label === "8bit" ? label : "7bit",
    };
  }

  if (labelOf(node) === label) {
    refuseIfSigned(node, scope);
    refuseIfUndecodable(node, label);
  }
  const body = decodedBody(node, origin);
  const isFree = !hasFixedEncoding(node) && !isComposite(typeOf(node));
  if (!isFree || !findBoundary(body.data as Uint8Array, scope.boundaries)) {
    return planLeaf(node, scope, body);
  }
  // A line that only starts like a delimiter was harmless where it was read, and base64 hides it.
  const encoder = requireEncoder(node, "base64");
  segments.push({ ...body, name: () => nameOf(node), policy, boundaries: [], encoder });
  return { label: "base64" };
}

/** Appends a preamble or an epilogue. Readers show neither, so one that cannot travel is left out. */
function convertMargin(node: Node, origin: Origin, scope: Scope, side: Margin): string {
  if (node.margins?.[side] !== undefined) return planMargin(node, side, scope);
  const bytes = marginBytes(origin, side);
  // No label covers these, so they must be 7-bit under any policy.
  if (scanLines(bytes, NOT_LINES | HIGH_BYTE) & (NOT_LINES | HIGH_BYTE)) {
    refuseIfSigned(node, scope);
  } else carryBytes(node, origin, scope, convertLineEnds(bytes, scope.plan.policy.lineEnding));
  return "7bit";
}

function usableBoundary(node: Node, origin: Origin, scope: Scope): string {
  const boundary = node.fields.param("content-type", "boundary") ?? "";
  const collides = newBoundaries(origin, scope).some((outer) => `${boundary}--`.startsWith(outer));
  if (!collides && /^[ -~]{1,400}$/.test(boundary)) return boundary;
  refuseIfSigned(node, scope);
  const spare = spareBoundaries.get(origin) ?? BOUNDARY_MARK + randomId();
  spareBoundaries.set(origin, spare);
  return spare;
}

function planMultipart(node: Node, origin: Origin, scope: Scope): Layout {
  const { segments, policy: { lineEnding } } = scope.plan;
  const boundary = usableBoundary(node, origin, scope);
  const inner = innerScope(node, scope, boundary);
  let domain = convertMargin(node, origin, inner, "preamble");
  if (!node.children.length) segments.push(`--${boundary}` + lineEnding.repeat(3));
  node.children.forEach((child, index) => {
    const signed = scope.signed || (index === 0 && typeOf(node) === "multipart/signed");
    segments.push(`--${boundary}${lineEnding}`);
    domain = widerLabel(domain, planPart(child, { ...inner, signed }).label);
    segments.push(lineEnding);
  });
  // The line end after a nested closing line is often the outer delimiter's own.
  const endsLine = epilogueStartOf(origin) <= origin.end || !scope.depth || node.margins?.epilogue;
  segments.push(`--${boundary}--` + (endsLine ? lineEnding : ""));
  domain = widerLabel(domain, convertMargin(node, origin, inner, "epilogue"));

  const layout = containerLayout(node, scope, domain);
  const field = node.fields.first("content-type")!;
  const { value, params } = parametersOf(field);
  if (params.get("boundary") === boundary) return layout;
  const type = parameterField(field.name, {
    value,
    params: new Map(params).set("boundary", boundary),
  });
  return { ...layout, type };
}

/** Appends a parsed part's body, converted. */
export function planConvertedBody(node: Node, origin: Origin, scope: Scope): Layout {
  if (wasUnpacked(origin)) refuseIfSigned(node, scope);
  if (node.body && node.body === origin.body) return planReceivedLeaf(node, origin, scope);
  const isMultipart = origin.children.length > 0 && !node.body &&
    origin.type.startsWith("multipart/") &&
    typeOf(node).startsWith("multipart/");
  const layout = isMultipart ? planMultipart(node, origin, scope) : planBody(node, scope);
  if (!node.children.length || hasFixedEncoding(node)) return layout;
  // A label that is wider than it need be is still true, so it stays where it may.
  const label = labelOf(node);
  const stays = scope.signed || (label === "8bit" && scope.plan.policy.allow8bit);
  return stays && isIdentity(label)
    ? { ...layout, label: widerLabel(label, layout.label) }
    : layout;
}

/** Appends a parsed part to a plan with an explicit policy, or for another tree. */
export function planConverted(node: Node, origin: Origin, scope: Scope): Layout {
  if (scope.signed && !origin.fields.every((field) => field.carry(scope.plan.policy))) {
    refuseIfSigned(node, scope);
  }
  for (const { name, raw } of origin.fields) {
    if (!name.startsWith("--") || !node.fields.first(name.toLowerCase())) continue;
    guardLine(raw.slice(2), newBoundaries(origin, scope), () => nameOf(node));
  }
  return planWithHeader(node, scope, () => planConvertedBody(node, origin, scope));
}
