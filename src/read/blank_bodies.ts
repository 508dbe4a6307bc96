// Bodies that have nothing to show.
import { isSpace } from "../base/ascii.ts";
import { textFromHtml } from "../markup/text_from_html.ts";
import { bytesOf } from "../tree/content.ts";
import { typeOf } from "../tree/content_headers.ts";
import type { Node } from "../tree/node.ts";
import { textOf } from "../tree/read_payload.ts";

/** Apple Mail leaves parts of a line end or two between inline files. */
const LONGEST_FILLER = 16;
/** Alternatives can nest, and each level asks again, so a larger body is taken to have words. */
const LONGEST_BLANK = 8192;

/** Whether a body is only a few bytes of white space. */
export function isFiller({ body }: Node): boolean {
  if (body?.kind === "text" && body.text.length > LONGEST_FILLER) return false; // Its bytes may not be made yet.
  const bytes = body && bytesOf(body.data);
  return !!bytes && bytes.length <= LONGEST_FILLER && bytes.every(isSpace);
}

/** Whether a received body has neither a word nor an image. */
export function isBlank(node: Node): boolean {
  if (node.body?.kind !== "received" || node.body.data.length > LONGEST_BLANK) return false;
  const text = textOf(node);
  if (typeOf(node) !== "text/html") return text.trim() === "";
  return !/<img|background/i.test(text) && textFromHtml(text) === "";
}
