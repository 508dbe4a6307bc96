// A multipart or a wrapped message is never encoded. Its label says how wide its content is.
import { fail } from "../base/errors.ts";
import { nameOf, typeOf } from "../tree/content_headers.ts";
import { checkLabel, hasFixedEncoding, labelOf, TRANSFER_ENCODING } from "../tree/encoding.ts";
import type { Node } from "../tree/node.ts";
import type { Layout, Scope } from "../tree/plan.ts";

/** The identity labels, from narrowest to widest. Any other is narrower still: encoded text is 7-bit. */
const DOMAINS = ["7bit", "8bit", "binary"];

/** The label of a container that holds both (RFC 2045 section 6.4). */
export function widerLabel(domain: string, label: string): string {
  return DOMAINS.indexOf(label) > DOMAINS.indexOf(domain) ? label : domain;
}

/** The layout of a container whose children need `domain`. */
export function containerLayout(node: Node, scope: Scope, domain: string): Layout {
  if (!hasFixedEncoding(node)) return { label: scope.plan.policy.allow8bit ? domain : "7bit" };
  const label = labelOf(node);
  checkLabel(typeOf(node), label);
  if (widerLabel(label, domain) !== label) {
    const problem = `the ${nameOf(node)} holds ${domain}, not ${label}; leave it unset`;
    fail("encoding-mismatch", TRANSFER_ENCODING, problem);
  }
  return { label };
}
