import type { Margin, Node } from "./node.ts";
import type { Layout, Scope } from "./plan.ts";

/** Damage found in received mail. */
export interface Defect {
  /** A stable identifier; docs/reading.md lists them all. */
  readonly code: string;
  /** What was found, in words. */
  readonly message: string;
}

/** What a parsed part remembers. The parser implements it, so that building needs none of the parser. */
export interface Source {
  /** The same object for all parts of one parsed message. */
  readonly document: object;
  /** Whether it was a whole message, at the top or attached, rather than a body part. */
  readonly isMessage: boolean;
  /** What is left to remember once the part's content has moved to another node. */
  headerOnly(): Source;
  /** A multipart's margin, as it was read. */
  margin(side: Margin): string | undefined;
  /** Appends the part to a plan, keeping its bytes where it can. */
  write(node: Node, scope: Scope): Layout;
  /** The text of the body as it was read, given its bytes with the transfer encoding undone. */
  readText(node: Node, bytes: Uint8Array): string;
  defects(): readonly Defect[];
}
