import { EMPTY } from "../bytes.ts";
import { identityEncoder, isIdentity } from "../encoders/identity.ts";
import { parameterField, parametersOf } from "../headers/create_field.ts";
import { bytesOf } from "../tree/content.ts";
import {
  checkLabel,
  chooseEncoder,
  contextFor,
  decodedData,
  hasFixedEncoding,
  isComposite,
  labelOf,
  lowestBid,
  requireEncoder,
} from "../tree/encoding.ts";
import { type Body, filenameOf, nameOf, type Node, typeOf } from "../tree/node.ts";
import type { Job, Layout, Scope } from "../tree/plan.ts";

/** The largest Blob that a stream reads ahead to learn whether it can go as a message. */
const READ_AHEAD_LIMIT = 25 << 20;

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
  const add = ({ encoder, size }: Pick<Job, "encoder" | "size">): Layout => {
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

  // A message given as bytes goes as it stands, or else as a file; never altered.
  const decidable = data instanceof Uint8Array || (data.size ?? Infinity) <= READ_AHEAD_LIMIT;
  const bytes = decidable ? bytesOf(data) : undefined;
  const bid = bytes && lowestBid(node, bytes, contextFor(policy, lines), true);
  if (bid) return add(bid);
  const layout = add({ encoder: requireEncoder(node, "base64") });
  if (decidable && !bytes) plan.unread.push(plan.segments.at(-1) as Job);
  const field = node.fields.first("content-type");
  const params = new Map(field && parametersOf(field).params);
  // Only the extension can now tell a client what the file is.
  if (type === "message/rfc822" && !filenameOf(node)) params.set("name", "message.eml");
  return {
    ...layout,
    type: parameterField("Content-Type", { value: "application/octet-stream", params }),
  };
}
