// Writes a received body under a policy: with its own bytes if those can travel, and else encoded again.
import { latin1 } from "../../base/bytes.ts";
import { fail, quoted } from "../../base/errors.ts";
import {
  convertLineEnds,
  HIGH_BYTE,
  NOT_LINES,
  otherLineEnd,
  scanLines,
} from "../../base/lines.ts";
import { hasHardBreak, isIdentity } from "../../base/transfer_labels.ts";
import { nameOf, typeOf } from "../../tree/content_headers.ts";
import {
  canDecode,
  hasFixedEncoding,
  isComposite,
  labelOf,
  requireEncoder,
} from "../../tree/encoding.ts";
import type { Node } from "../../tree/node.ts";
import type { Layout, Scope } from "../../tree/plan.ts";
import { findBoundary } from "../../writer/boundary_guard.ts";
import { planLeaf } from "../../writer/plan_leaf.ts";
import type { Origin } from "../origin.ts";
import { carryBytes, decodedBody, dkimKeepsLabel, hasTextLines } from "./shared.ts";

/** Refuses to change what a signature covers. */
export function refuseIfSigned(node: Node, scope: Scope): void {
  if (!scope.signed) return;
  const advice = "use policies.smtpUtf8, or attach the message's bytes as a file";
  fail(
    "signed-content",
    nameOf(node),
    `is signed, and this policy cannot carry it unchanged; ${advice}`,
  );
}

/** Encoding such a body again would drop its label, and so pass the encoded form off as the content. */
function refuseIfUndecodable(node: Node, label: string): void {
  if (canDecode(node, label)) return;
  const problem = `is in the unknown encoding ${
    quoted(label)
  }, and this policy cannot carry its bytes`;
  const advice = "register a decoder, or attach the message's bytes as a file";
  fail("encoding-mismatch", nameOf(node), `${problem}; ${advice}`);
}

/** Whether changing the line ends of a body's bytes leaves its content as it is. */
function mayConvertLineEnds(node: Node, origin: Origin, scope: Scope): boolean {
  const { label } = origin;
  // A signature covers CRLF lines, however the file was saved (RFC 1847 section 2.1).
  if (scope.signed && label !== "binary") return true;
  if (hasTextLines(node, origin)) return true;
  if (label === "quoted-printable") return !hasHardBreak(latin1(origin.body!.data));
  return !isIdentity(label);
}

/** Appends a body's own bytes if the policy can carry them; else it gives `undefined`. */
function carryOwnBytes(node: Node, origin: Origin, scope: Scope): Layout | undefined {
  const { allow8bit, lineEnding } = scope.plan.policy;
  const { label } = origin;
  const { data } = origin.body!;
  const mustBeAscii = !allow8bit || label === "base64" || label === "quoted-printable";
  const forbidden = mustBeAscii ? NOT_LINES | HIGH_BYTE : NOT_LINES;
  const traits = scanLines(data, forbidden);
  const needsConverting = traits & otherLineEnd(lineEnding);
  if (traits & forbidden) return undefined;
  if (needsConverting && !mayConvertLineEnds(node, origin, scope)) return undefined;

  carryBytes(node, origin, scope, needsConverting ? convertLineEnds(data, lineEnding) : data);
  if (!isIdentity(label) || scope.signed || dkimKeepsLabel(label, scope)) return { label };
  // The label is made true of the bytes. One that is only wider than it need be stays, if it may.
  const is8bit = traits & HIGH_BYTE || (allow8bit && label === "8bit");
  return { label: is8bit ? "8bit" : "7bit" };
}

function encodeAgain(node: Node, origin: Origin, scope: Scope): Layout {
  const body = decodedBody(node, origin);
  const isFree = !hasFixedEncoding(node) && !isComposite(typeOf(node));
  if (!isFree || !findBoundary(body.data, scope.boundaries)) return planLeaf(node, scope, body);
  // A line that only starts like a delimiter was harmless where it was read, and base64 hides it.
  const { segments, policy } = scope.plan;
  const encoder = requireEncoder(node, "base64");
  segments.push({ ...body, name: () => nameOf(node), policy, boundaries: [], encoder });
  return { label: "base64" };
}

/** Appends a body that is still as it was received. */
export function planReceivedLeaf(node: Node, origin: Origin, scope: Scope): Layout {
  const callerAskedForAnother = labelOf(node) !== origin.label;
  if (callerAskedForAnother) return encodeAgain(node, origin, scope);
  const carried = carryOwnBytes(node, origin, scope);
  if (carried) return carried;
  refuseIfSigned(node, scope);
  refuseIfUndecodable(node, origin.label);
  return encodeAgain(node, origin, scope);
}
