// Where an added file goes in a whole message, so that the body stays the body.
import { createField } from "../headers/create_field.ts";
import { describesContent, type Field } from "../headers/field.ts";
import { FieldList } from "../headers/field_list.ts";
import {
  contentIdOf,
  declareMime,
  dispositionOf,
  filenameOf,
  isMultipart,
  typeOf,
} from "../tree/content_headers.ts";
import { createNode, MAX_DEPTH, type Node } from "../tree/node.ts";

/** Whether a part is the top of a message whose shape `compose` or its sender chose. */
export function isWholeMessage(node: Node): boolean {
  return !!(node.composed || node.source?.isMessage);
}

/** The ids that HTML shows by `cid:` URLs. */
export function citedIds(html: string): Set<string> {
  return new Set(html.match(/(?<=cid:)[^\s"')>]+/gi));
}

/** Moves a message's content into a new only child, and makes the message a multipart around it. */
function pushContentDown(root: Node, contentType: Field): void {
  const fields = root.fields.list();
  const child: Node = {
    ...root,
    fields: new FieldList(fields.filter(describesContent)),
    composed: false,
    owner: undefined,
    ownerClass: undefined,
  };
  Object.assign(root, createNode(root.policy, root.registry), {
    fields: new FieldList(fields.filter((field) => !describesContent(field))),
    children: [child],
    source: root.source?.headerOnly(),
    composed: root.composed,
    owner: root.owner,
  });
  root.fields.push(contentType);
  declareMime(root);
}

function mayHoldHtml(form: Node): boolean {
  return typeOf(form) === "text/html" || isMultipart(form);
}

/** The parts from the root down to the HTML body; none if there is no such body. */
function pathToHtml(root: Node): Node[] {
  const path = [root];
  while (path.length <= MAX_DEPTH) {
    const node = path[path.length - 1];
    const type = typeOf(node);
    if (type === "text/html") return filenameOf(node) ? [] : path;
    let next: Node | undefined;
    if (type === "multipart/mixed" || type === "multipart/related") next = node.children[0];
    if (type === "multipart/alternative") next = node.children.filter(mayHoldHtml).at(-1);
    if (!next) break;
    path.push(next);
  }
  return [];
}

/** Puts a file beside the HTML at the end of `path` (RFC 2387), and gives the part that changed. */
function placeBesideHtml(path: Node[], file: Node): Node {
  const related = path.filter((node) => typeOf(node) === "multipart/related").at(-1);
  if (related) {
    related.children.push(file);
    return related;
  }
  const html = path[path.length - 1];
  const parent = path.at(-2);
  const contentType = createField("Content-Type", "multipart/related", { type: "text/html" });
  if (!parent) {
    pushContentDown(html, contentType);
    html.children.push(file);
    return html;
  }
  const wrapper = createNode(html.policy, html.registry);
  wrapper.fields.push(contentType);
  wrapper.children = [html, file];
  parent.children[parent.children.indexOf(html)] = wrapper;
  return parent;
}

/** Adds a file to a whole message, as `compose` would have. It gives the part whose children changed. */
export function placeFile(root: Node, file: Node): Node {
  const isImage = contentIdOf(file) && dispositionOf(file) !== "attachment";
  const path = isImage ? pathToHtml(root) : [];
  if (path.length) return placeBesideHtml(path, file);
  const type = typeOf(root);
  const isList = !root.body && (type === "multipart/mixed" || type === "multipart/digest");
  if (!isList) pushContentDown(root, createField("Content-Type", "multipart/mixed"));
  root.children.push(file);
  return root;
}
