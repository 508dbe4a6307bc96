import type { CharsetOption } from "../tree/charset.ts";
import type { Content } from "../tree/content.ts";
import { baseOptions, LEAF_OPTIONS, type LeafOptions, MimeNonMultipart } from "./mime_base.ts";

const OPTIONS = ["subtype", "charset", ...LEAF_OPTIONS];

/** Options of `MimeText`. */
export interface TextOptions extends LeafOptions {
  /** The default is `plain`. */
  subtype?: string | undefined;
  /** By default `us-ascii` for ASCII text, else `utf-8`. */
  charset?: CharsetOption | undefined;
}

/**
 * A `text/*` part. A string gets the policy's line ends; bytes are kept exactly.
 *
 * @example
 * ```ts
 * import { MimeText } from "mimewright";
 *
 * console.log(new MimeText("Größe: 5 €").to("joe@example.com").subject("Test").toString());
 * ```
 */
export class MimeText extends MimeNonMultipart {
  /** Makes the part. Text that the charset cannot hold is an error. */
  constructor(text: Content = "", options: TextOptions = {}) {
    const base = baseOptions(options, OPTIONS);
    super("text", options.subtype ?? "plain", base);
    this.setPayload(text, { charset: options.charset });
  }
}
