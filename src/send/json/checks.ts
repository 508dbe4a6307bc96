// What no provider that rebuilds mail from fields can carry.
import { fromUtf8 } from "../../bytes.ts";
import { quoted } from "../../errors.ts";
import { parametersOf } from "../../headers/create_field.ts";
import { type Field, isSingular } from "../../headers/field.ts";
import { messageOf } from "../../parts/message.ts";
import { decodeCharset } from "../../plugins/charsets/decode_text.ts";
import { isTransit } from "../../read/read_headers.ts";
import { isAsReceived, nameOf, type Node, typeOf } from "../../tree/node.ts";
import { currentBody } from "../../tree/payload.ts";
import { refuse } from "../sender.ts";

/** The way out of most refusals. */
export const USE_RAW = "use a provider that takes raw MIME";

const PART_HEADER = /^(mime-version|content-(type|transfer-encoding|disposition|id))$/;
const OWN_HEADER = /^(from|to|b?cc|reply-to|subject)$/;

/** Refuses structure that fields cannot express. An attached message goes whole, as a file. */
export function checkTree(node: Node, isRoot: boolean): void {
  const type = typeOf(node);
  const isMultipart = type.startsWith("multipart/");
  if (
    isMultipart ? !/\/(mixed|alternative|related)$/.test(type) : isRoot && /pkcs7-mime$/.test(type)
  ) refuse(nameOf(node), `the provider would rebuild it as plain mail; ${USE_RAW}`);
  const stray = !isRoot && node.fields.list().find(({ key }) => !PART_HEADER.test(key));
  if (stray) {
    refuse(
      nameOf(node),
      `its ${quoted(stray.name)} header would be lost; delete it, or ${USE_RAW}`,
    );
  }
  // Finding defects scans the whole body, so they are asked for only where no decoder is known.
  const damage = node.body === node.source?.body && node.body?.decoded &&
    node.source?.defects().find(({ code }) => code === "unknown-encoding");
  if (damage) refuse(nameOf(node), `${damage.message}; ${USE_RAW}`);
  if (isMultipart) { for (const child of node.children) checkTree(child, false); }
}

/** A body travels as a string, so its text must be certain. */
export function checkDecodable(node: Node): void {
  if (isAsReceived(node)) {
    const guess = node.source!.defects().find(({ code }) => code.includes("charset"));
    if (guess) refuse(nameOf(node), `${guess.message}; ${USE_RAW}`);
    return;
  }
  if (currentBody(node)?.text !== undefined) return;
  const charset = node.fields.param("content-type", "charset");
  const bytes = messageOf(node).getPayload();
  const text = charset ? decodeCharset(bytes, charset, node.registry) : fromUtf8(bytes);
  if (text === undefined) {
    refuse(nameOf(node), `its bytes are in no known charset; give a string, or ${USE_RAW}`);
  }
}

/** The text and the HTML have fields of their own, which take no parameters. */
export function checkBody(node: Node): void {
  checkDecodable(node);
  if (isAsReceived(node)) return; // Its parameters were applied when its text was read.
  const field = node.fields.first("content-type");
  const name = field && [...parametersOf(field).params.keys()].find((name) => name !== "charset");
  if (name) refuse(nameOf(node), `its ${name} parameter would be lost; remove it, or ${USE_RAW}`);
}

/** The headers that have no field of their own, if all can go with rebuilt mail. */
export function otherHeaders({ fields }: Node): Field[] {
  return fields.list().filter((field) => {
    const { name, key } = field;
    if (PART_HEADER.test(key)) return false;
    if (isTransit(key)) refuse(name, `would be false of rebuilt mail; delete it, or ${USE_RAW}`);
    if (isSingular(key) && fields.first(key) !== field) refuse(name, "stands twice; delete one");
    return !OWN_HEADER.test(key);
  });
}
