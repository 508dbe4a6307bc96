import type { Encoder } from "../encoders/encoder.ts";
import { fail, quoted } from "../errors.ts";
import { parametersOf, withParameters } from "../headers/create_field.ts";
import type { Field } from "../headers/field.ts";
import { FieldList } from "../headers/field_list.ts";
import { NO_PARAMS } from "../headers/parameters.ts";
import { isMediaType } from "../headers/syntax.ts";
import type { Charset } from "../plugins/plugin.ts";
import type { Registry } from "../plugins/registry.ts";
import type { Policy } from "../policy.ts";
import type { Data } from "./content.ts";
import type { Layout, Scope } from "./plan.ts";

/** The deepest that parts may nest. */
export const MAX_DEPTH = 256;

/** A leaf's content. A new payload makes a new body. */
export interface Body {
  readonly data: Data;
  /** Whether its CRLFs are line breaks rather than data. */
  readonly lines: boolean;
  /** The transfer encoding that `data` is already in; `""` for "whichever the header names". */
  readonly encoding?: string;
  /** What `data` stands for, where an encoder function left no way to decode it. */
  readonly decoded?: Data;
  /** The caller's string, to encode again if the Content-Type changes. */
  readonly text?: string;
  /** The Content-Type that `text` was encoded for. */
  typeField?: Field;
  /** The last automatic choice, kept because finding it scans the content. */
  choice?: Choice;
  /** For a message given as bytes: how to make them fit a policy, if the caller allows that. */
  convert?: ConvertMessage;
}

/** An encoder for a body under a policy, with its bid if it made one. */
export interface Choice {
  readonly policy: Policy;
  readonly encoder: Encoder;
  readonly size?: number;
}

/** Rewrites a message's bytes to fit a policy; `undefined` if that cannot be done. */
export type ConvertMessage = (bytes: Uint8Array, policy: Policy) => Uint8Array | undefined;

/** The text before a multipart's first part, or after its last. Readers show neither. */
export type Margin = "preamble" | "epilogue";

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
  /** The body as it was read. */
  readonly body: Body | undefined;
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

/** The state behind one `Message`. */
export interface Node {
  fields: FieldList;
  children: Node[];
  body?: Body;
  policy: Policy;
  registry: Registry;
  /** The type that holds when there is no Content-Type. */
  defaultType: string;
  /** The caller's charset plugin, or `null` for no parameter. */
  charset?: Charset | null;
  /** A charset name that the caller did not fix, and that new content may replace. */
  automaticCharset?: string;
  /** The caller's encoder, which need not be in the registry. */
  encoder?: Encoder;
  /** A boundary that we made, and so may replace. */
  generatedBoundary?: string;
  /** The margins that the caller set. `null` takes a received one away. */
  margins?: Readonly<Partial<Record<Margin, string | null>>>;
  source?: Source;
  /** Whether a parsed part has become the root of a new message, and so follows its policy. */
  composed?: boolean;
  /** The `Message` for this node, once there is one. */
  owner?: object;
}

/** A node with no fields and no content. */
export function createNode(policy: Policy, registry: Registry): Node {
  return {
    fields: new FieldList(),
    children: [],
    body: undefined, // Optional members start out present, so that all nodes have one shape.
    policy,
    registry,
    defaultType: "text/plain",
    automaticCharset: undefined,
    charset: undefined,
    generatedBoundary: undefined,
    encoder: undefined,
    margins: undefined,
    source: undefined,
    composed: false,
    owner: undefined,
  };
}

/** The lower-case `type/subtype`. An unreadable one is text/plain (RFC 2045 section 5.2). */
export function typeOf(node: Node): string {
  const field = node.fields.first("content-type");
  if (!field) return node.defaultType;
  const { value } = parametersOf(field);
  return !field.received || isMediaType(value) ? value.toLowerCase() : "text/plain";
}

/** The type of a child that has no Content-Type (RFC 2046 section 5.1.5). */
export function childTypeOf(node: Node): string {
  return typeOf(node) === "multipart/digest" ? "message/rfc822" : "text/plain";
}

/** The decoded file name. */
export function filenameOf({ fields }: Node): string | undefined {
  return fields.param("content-disposition", "filename") || fields.param("content-type", "name") ||
    undefined;
}

/** Names a part in an error. */
export function nameOf(node: Node): string {
  const filename = filenameOf(node);
  return `${typeOf(node)} part${filename ? " " + quoted(filename) : ""}`;
}

/** Sets parameters of the Content-Type, and the field itself if there is none. */
export function setTypeParams(node: Node, changes: [string, unknown][]): void {
  const field = node.fields.first("content-type");
  const base = { value: typeOf(node), params: field ? parametersOf(field).params : NO_PARAMS };
  node.fields.set(withParameters(field?.name ?? "Content-Type", base, changes));
}

/** Refuses nesting that recursion could not be trusted with. */
export function checkDepth(depth: number): void {
  if (depth > MAX_DEPTH) {
    fail("too-deep", "parts", `nest deeper than the limit of ${MAX_DEPTH}; flatten the tree`);
  }
}

/** A node and its descendants, each before its children, with their depths. */
export function* descend(root: Node): Generator<[node: Node, depth: number]> {
  const stack: [Node, number][] = [[root, 0]];
  for (let next; (next = stack.pop());) {
    const [node, depth] = next;
    checkDepth(depth);
    yield next;
    for (let i = node.children.length; i--;) stack.push([node.children[i], depth + 1]);
  }
}

/** The lower-case disposition, or `""`. */
export function dispositionOf(node: Node): string {
  const field = node.fields.first("content-disposition");
  return field ? parametersOf(field).value.toLowerCase() : "";
}

/** Whether a part still holds the body that the parser gave it. */
export function isAsReceived(node: Node): boolean {
  return !!node.body && node.body === node.source?.body;
}

/** A node and its descendants, each before its children. */
export function listTree(root: Node, list: Node[] = [], depth = 0): Node[] {
  checkDepth(depth);
  list.push(root);
  for (const child of root.children) listTree(child, list, depth + 1);
  return list;
}
