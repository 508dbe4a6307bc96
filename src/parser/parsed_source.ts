import { fromUtf8 } from "../bytes.ts";
import { isIdentity } from "../encoders/identity.ts";
import { decodeLines } from "../plugins/decode_text.ts";
import { withLf } from "../text.ts";
import type { Body, Defect, Margin, Node, Source } from "../tree/node.ts";
import type { Layout, Scope } from "../tree/plan.ts";
import { findDefects } from "./defects.ts";
import { unwrapFlowed } from "./flowed.ts";
import { headerSource } from "./header_source.ts";
import { marginBytes, type Origin } from "./origin.ts";
import { decodeUtf7, isUtf7 } from "./utf7.ts";
import { planConverted } from "./write_converted.ts";
import { planVerbatim } from "./write_verbatim.ts";

/** Joins a parsed part to the code that reads and writes it. */
export class ParsedSource implements Source {
  readonly origin: Origin;
  readonly document: object;
  readonly body: Body | undefined;
  #defects?: readonly Defect[];

  constructor(origin: Origin) {
    this.origin = origin;
    this.document = origin.document;
    this.body = origin.body;
  }

  get isMessage(): boolean {
    return this.origin.isMessage;
  }

  headerOnly(): Source {
    return headerSource(this.origin);
  }

  margin(side: Margin): string | undefined {
    const bytes = marginBytes(this.origin, side);
    if (!bytes.length || !this.origin.type.startsWith("multipart/")) return undefined;
    const text = decodeLines(bytes, undefined, this.origin.document.registry);
    // The line end after a preamble belongs to the first delimiter.
    return side === "preamble" ? text.slice(0, -1) : text;
  }

  write(node: Node, scope: Scope): Layout {
    const plan = scope.plan.verbatim === this.document ? planVerbatim : planConverted;
    return plan(node, this.origin, scope);
  }

  readText(node: Node, text: string): string {
    if (!this.body || node.body !== this.body) return text;
    const param = (name: string): string =>
      node.fields.param("content-type", name)?.toLowerCase() ?? "";
    const { document, label, type } = this.origin;
    if (document.wasText && isIdentity(label)) {
      const bytes = this.body.data as Uint8Array;
      const typed = fromUtf8(bytes);
      if (typed && typed.length !== bytes.length) text = typed;
    }
    if (isUtf7(param("charset")) && !node.registry.charset(param("charset"))?.decode) {
      text = decodeUtf7(text);
    }
    const isFlowed = type === "text/plain" && param("format") === "flowed";
    return isFlowed ? unwrapFlowed(withLf(text), param("delsp") === "yes") : text;
  }

  defects(): readonly Defect[] {
    return this.#defects ??= Object.freeze(findDefects(this.origin));
  }
}
