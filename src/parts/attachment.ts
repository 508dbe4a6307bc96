import { utf8 } from "../bytes.ts";
import { checkKeys, expect, fail, quote, reasonOf } from "../errors.ts";
import { checkLine, isMediaType } from "../headers/syntax.ts";
import { createField } from "../headers/create_field.ts";
import type { Registry } from "../plugins/registry.ts";
import { checkText } from "../text.ts";
import { bytesOf, type Content, toData } from "../tree/content.ts";
import { encodingField, isComposite } from "../tree/encoding.ts";
import { createNode, type Node, setTypeParams, typeOf } from "../tree/node.ts";
import { storePayload } from "../tree/payload.ts";

/** How a file is described in a message. */
export interface FileOptions {
  /** The name to save it under. By default, that of the `File` or the path. */
  filename?: string | false | null;
  /** Its media type, with any parameters. By default, found from the name and the bytes. */
  contentType?: string | null;
  /** The id that HTML shows it by, as `cid:…`. */
  cid?: string | null;
  /** `attachment` or `inline`. By default `inline` if it has a `cid`. */
  contentDisposition?: string | null;
}

/** The keys of `FileOptions`. */
export const FILE_OPTIONS: readonly string[] = [
  "filename",
  "contentType",
  "cid",
  "contentDisposition",
];

/** A Blob's own type, unless that says nothing. */
export function typeOfBlob(content: unknown): string | undefined {
  const type = content instanceof Blob ? content.type.split(";")[0].trim() : "";
  return isMediaType(type) && !/\/(octet-stream|unknown)$|^multipart/.test(type) ? type : undefined;
}

/** The extension's type, corrected by the bytes among images and among sounds; else the sniffed one. */
function guessType(registry: Registry, filename: string, bytes: Uint8Array | undefined): string {
  const named = registry.typeByExtension(filename);
  const family = named && /^(image|audio)\//.exec(named)?.[0];
  const sniffed = bytes && (family || !named) ? registry.sniff(bytes) : undefined;
  return (sniffed?.startsWith(family ?? "") ? sniffed : named) ?? "application/octet-stream";
}

/** Writes the name, the disposition and the cid of an attached part. */
export function describeFile(
  node: Node,
  filename: string,
  { cid, contentDisposition }: FileOptions,
): void {
  const disposition = contentDisposition || (cid ? "inline" : "attachment");
  node.fields.set(
    createField("Content-Disposition", disposition, filename ? { filename } : undefined),
  );
  if (filename) setTypeParams(node, [["name", filename]]);
  if (cid) node.fields.set(createField("Content-ID", checkLine(cid, "cid")));
}

/** A part whose content arrives byte for byte, with the policy and registry of `like`. */
export function fileNode(
  like: Pick<Node, "policy" | "registry">,
  content: Content,
  options: FileOptions,
): Node {
  const node = createNode(like.policy, like.registry);
  const ownName = options.filename === false ? "" : (content as Partial<File> | undefined)?.name;
  const filename = checkLine(options.filename || ownName || "", "filename");
  const exact = typeof content === "string" ? utf8(checkText(content, "content")) : content;
  const bytes = bytesOf(toData(exact, "content"));
  const type = options.contentType || typeOfBlob(content) ||
    guessType(node.registry, filename, bytes);
  node.fields.push(createField("Content-Type", type));
  describeFile(node, filename, options);
  // Unlike text encodings, base64 gives no gateway a line end to alter.
  if (!isComposite(typeOf(node))) node.fields.push(encodingField("base64", false));
  const claimed = bytes || node.fields.param("content-type", "charset");
  storePayload(node, exact, { charset: claimed ? undefined : null });
  return node;
}

interface Runtime {
  process?: {
    getBuiltinModule?(name: string): { readFileSync(path: string | URL): Uint8Array } | undefined;
  };
}

/** The part for `attachFile`: the only place that reads a path. */
export function nodeForFile(like: Node, file: Blob | string | URL, options: FileOptions): Node {
  checkKeys(options, FILE_OPTIONS, "attachFile");
  if (file instanceof Blob) return fileNode(like, file, options);
  expect(typeof file === "string" || file instanceof URL, "attachFile", "a File or a path");
  const path = typeof file === "string" ? file : decodeURIComponent(file.pathname);
  let bytes;
  try {
    bytes = (globalThis as Runtime).process?.getBuiltinModule?.("fs")?.readFileSync(file);
  } catch (error) {
    fail("file-unreadable", "attachFile", `cannot read ${quote(path)}: ${reasonOf(error)}`, error);
  }
  if (!bytes) fail("file-unreadable", "attachFile", "this runtime has no file system; pass a File");
  const filename = options.filename === false ? "" : options.filename || path.split(/[\\/]/).pop();
  return fileNode(like, bytes, { ...options, filename });
}
