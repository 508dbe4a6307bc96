import { withLf } from "../base/text.ts";
import { decodeText } from "../plugins/charsets/decode_text.ts";
import { typeParamsOf } from "../tree/content_headers.ts";
import type { Defect } from "../tree/defect.ts";
import type { Margin, Node, Source } from "../tree/node.ts";
import type { Layout, Scope } from "../tree/plan.ts";
import { findDefects } from "./defects.ts";
import { marginBytes, type Origin } from "./origin.ts";
import { ignore } from "./reading.ts";
import { receivedText } from "./received_text.ts";
import { planConverted } from "./write_back/converted.ts";
import { headerSource } from "./write_back/header_source.ts";
import { planVerbatim } from "./write_back/verbatim.ts";

/** Joins a parsed part to the code that reads and writes it. */
export class ParsedSource implements Source {
  readonly origin: Origin;
  readonly document: object;

  #defects?: readonly Defect[];

  constructor(origin: Origin) {
    this.origin = origin;
    this.document = origin.document;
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
    const text = withLf(decodeText(bytes, undefined, this.origin.document.registry));
    // The line end after a preamble belongs to the first delimiter.
    return side === "preamble" ? text.slice(0, -1) : text;
  }

  write(node: Node, scope: Scope): Layout {
    const plan = scope.plan.verbatim === this.document ? planVerbatim : planConverted;
    return plan(node, this.origin, scope);
  }

  readText(node: Node, bytes: Uint8Array): string {
    const reading = { registry: node.registry, report: ignore };
    return receivedText(bytes, this.origin, typeParamsOf(node), reading);
  }

  defects(): readonly Defect[] {
    this.#defects ??= Object.freeze(findDefects(this.origin));
    return this.#defects;
  }
}
