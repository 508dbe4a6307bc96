import { EMPTY } from "../bytes.ts";
import { identityEncoder, isIdentity } from "../encoders/identity.ts";
import { bytesOf } from "../tree/content.ts";
import {
  checkLabel,
  chooseEncoder,
  decodedData,
  hasFixedEncoding,
  isComposite,
  labelOf,
  requireEncoder,
} from "../tree/encoding.ts";
import { type Body, nameOf, type Node, typeOf } from "../tree/node.ts";
import type { Job, Layout, Scope } from "../tree/plan.ts";
import { fileTypeFor, fitAsMessage, mayReadAhead } from "./plan_enclosed.ts";

const NO_BODY: Body = { data: EMPTY, lines: true };

/** Appends a leaf's body to the plan, in the fixed encoding or the automatic one. */
export function planLeaf(node: Node, scope: Scope, given: Body = NO_BODY): Layout {
  const { plan, boundaries } = scope;
  const { policy } = plan;
  const type = typeOf(node);
  const label = labelOf(node);
  const ready = given.encoding === "" || given.encoding === label;
  const body = ready || given.encoding === undefined
    ? given
    : { data: decodedData(node, given), lines: given.lines && isIdentity(given.encoding) };
  const { data, lines } = body;
  const add = (
    { encoder, size, data = body.data }: Pick<Job, "encoder"> & Partial<Job>,
  ): Layout => {
    plan.segments.push({
      name: () => nameOf(node),
      data,
      lines,
      policy,
      boundaries,
      encoder,
      size,
    });
    return { label: encoder.name.toLowerCase() };
  };

  if (given === NO_BODY) return { label };
  if (ready || hasFixedEncoding(node)) {
    checkLabel(type, label);
    return add({ encoder: ready ? identityEncoder(label) : requireEncoder(node, label) });
  }
  if (!isComposite(type)) return add(chooseEncoder(node, body, type, policy));

  const fit = fitAsMessage(node, body, policy);
  if (fit) return add(fit);
  const layout = add({ encoder: requireEncoder(node, "base64") });
  if (mayReadAhead(data) && !bytesOf(data)) plan.unread.push(plan.segments.at(-1) as Job);
  return { ...layout, type: fileTypeFor(node) };
}
