import { checkDepth, dispositionOf, filenameOf, type Node, typeOf } from "../tree/node.ts";

/** A part that is not shown as the body. */
export interface OtherPart {
  readonly node: Node;
  /** Why it is there: as a file, a resource of the HTML, another form of the body, or a form that lost. */
  readonly role: "file" | "related" | "alternative" | "superseded";
}

/** A tree as a mail client shows it. Every leaf is in exactly one list. */
export interface ReaderView {
  text: Node[];
  html: Node[];
  others: OtherPart[];
}

function append<T>(list: T[], more: readonly T[]): void {
  for (const item of more) list.push(item);
}

function setAside(view: ReaderView, nodes: readonly Node[], role: OtherPart["role"]): void {
  for (const node of nodes) view.others.push({ node, role });
}

/** The last form of each kind is shown (RFC 2046 section 5.1.4). */
function viewAlternative(children: readonly Node[], views: ReaderView[], view: ReaderView): void {
  for (const kind of ["text", "html"] as const) {
    // A form that has the one kind alone comes first: a footer beside HTML is not the text.
    const having = views.filter((form) => form[kind].length);
    const pure = kind === "text" ? having.filter((form) => !form.html.length) : having;
    view[kind] = (pure.at(-1) ?? having.at(-1))?.[kind] ?? [];
  }
  views.forEach((form, index) => {
    const node = children[index];
    const isForm = !node.children.length && !filenameOf(node) &&
      dispositionOf(node) !== "attachment" && !node.fields.first("content-id");
    if (form.text !== view.text) setAside(view, form.text, "superseded");
    if (form.html !== view.html) setAside(view, form.html, "superseded");
    if (isForm && form.others.length) setAside(view, [node], "alternative");
    else append(view.others, form.others);
  });
}

const isPair = ({ text, html }: ReaderView): boolean => text.length > 0 && html.length > 0;

/**
 * Bodies in a row are shown one after the other. Beside a body in both forms, a
 * banner or a footer in one stays a part, so that readers of either form see it.
 */
function viewSequence(views: ReaderView[], view: ReaderView): void {
  const hasPair = views.some(isPair);
  for (const next of views) {
    for (const kind of ["text", "html"] as const) {
      if (!hasPair || isPair(next)) append(view[kind], next[kind]);
      else setAside(view, next[kind], "file");
    }
    append(view.others, next.others);
  }
}

/** The part of a multipart/related that the others serve (RFC 2387 section 3.2). */
function rootOfRelated({ fields, children }: Node): Node {
  const bare = (id?: string): string | undefined => id?.replace(/[<>\s]/g, "");
  const start = bare(fields.param("content-type", "start"));
  return start &&
      children.find((child) => bare(child.fields.first("content-id")?.text()) === start) ||
    children.find((child) => /^(text\/(html|plain)$|multipart\/)/.test(typeOf(child))) ||
    children[0];
}

/** Sorts a tree's leaves. Attached messages count as leaves. */
export function readerView(node: Node, depth = 0): ReaderView {
  checkDepth(depth);
  const view: ReaderView = { text: [], html: [], others: [] };
  const type = typeOf(node);
  const isMultipart = type.startsWith("multipart/");
  const { children } = node;
  if (!isMultipart || node.body) {
    // A multipart with a body is one in which the parser found no part.
    const kind = type === "text/html" ? "html" : (type === "text/plain" || isMultipart) && "text";
    if (kind && dispositionOf(node) !== "attachment" && !filenameOf(node)) view[kind].push(node);
    else setAside(view, [node], "file");
    return view;
  }
  const views = children.map((child) => readerView(child, depth + 1));
  if (type === "multipart/alternative") viewAlternative(children, views, view);
  else if (type === "multipart/related") {
    const root = rootOfRelated(node);
    views.forEach((inner, index) => {
      const child = children[index];
      if (child === root || child.children.length || !child.fields.first("content-id")) return;
      views[index] = { ...inner, text: [], html: [], others: [{ node: child, role: "related" }] };
    });
    const first = views[children.indexOf(root)];
    viewSequence(first ? [first, ...views.filter((other) => other !== first)] : [], view);
  } else viewSequence(views, view);
  return view;
}
