// Sorts a tree's leaves as a mail client does: into the body that it shows, and everything else.
import { pushAll } from "../base/values.ts";
import { hasBrokenFileType, typeByName } from "../parser/repairs/media_types.ts";
import { contentIdOf, dispositionOf, filenameOf, typeOf } from "../tree/content_headers.ts";
import { checkDepth, type Node } from "../tree/node.ts";
import { isBlank, isFiller } from "./blank_bodies.ts";

/** A part that is not shown as the body. */
export interface OtherPart {
  readonly node: Node;
  /** Why it is there: as a file, a resource of the HTML, another form of the body, or a form that lost. */
  readonly role: "file" | "related" | "alternative" | "superseded";
}

/** A tree as a mail client shows it. */
export interface ReaderView {
  /** The parts that make up the text, in order. One that is HTML has to be converted. */
  text: Node[];
  /** The parts that make up the HTML, likewise. */
  html: Node[];
  others: OtherPart[];
}

/** The two forms in which a body is given. */
export type BodyForm = "text" | "html";

const FORMS: readonly BodyForm[] = ["text", "html"];

/** The form of body that a leaf's type makes it. A multipart leaf is one in which no part was found. */
export function formOfType(node: Node): BodyForm | undefined {
  const type = typeOf(node);
  if (type === "text/html") return "html";
  const isText = type === "text/plain" ? !hasBrokenFileType(node) : type.startsWith("multipart/");
  return isText ? "text" : undefined;
}

/** RFC 2183 section 2.8: a disposition that we do not know means an attachment. */
function isShownInline(node: Node): boolean {
  const disposition = dispositionOf(node);
  return disposition === "" || disposition === "inline";
}

function setAside(view: ReaderView, nodes: readonly Node[], role: OtherPart["role"]): void {
  for (const node of nodes) view.others.push({ node, role });
}

/** Scripts send `notes.zip` as text/plain, or with no type. */
function isNamedAsText(node: Node): boolean {
  return typeByName(node)?.startsWith("text/") ?? true;
}

/**
 * Where there is no other body, a received inline part with a name is the body:
 * Lotus Notes, Eudora and scripts name theirs. A caller who names a part means a file.
 */
function takeNamedBody(view: ReaderView, forms: readonly BodyForm[]): void {
  const index = view.others.findIndex(({ node, role }) =>
    role === "file" && node.source && isShownInline(node) && forms.includes(formOfType(node)!) &&
    isNamedAsText(node)
  );
  if (index < 0) return;
  const [{ node }] = view.others.splice(index, 1);
  view[formOfType(node)!] = [node];
}

/** Whether a child of an alternative that is neither text nor HTML is a form of the body, as AMP is. */
function isOtherForm(node: Node): boolean {
  return !node.children.length && !filenameOf(node) && isShownInline(node) &&
    !node.fields.first("content-id");
}

/** The alternatives that have a body of one form. A blank one counts only if all are blank. */
function candidatesFor(form: BodyForm, views: ReaderView[]): ReaderView[] {
  const all = views.filter((view) => view[form].length);
  const withWords = all.length > 1 ? all.filter((view) => !view[form].every(isBlank)) : all;
  return withWords.length ? withWords : all;
}

/** The last form of each kind is shown (RFC 2046 section 5.1.4). */
function viewAlternative(children: readonly Node[], views: ReaderView[]): ReaderView {
  const withText = candidatesFor("text", views);
  // A form that is text alone comes first: HTML with a plain footer is not the text.
  const textView = withText.filter(({ html }) => !html.length).at(-1) ?? withText.at(-1);
  const htmlView = candidatesFor("html", views).at(-1);
  const view: ReaderView = { text: textView?.text ?? [], html: htmlView?.html ?? [], others: [] };
  views.forEach((form, index) => {
    if (form !== textView && form !== htmlView) {
      const bodies = [...new Set([...form.text, ...form.html])];
      setAside(view, bodies.filter((node) => !isBlank(node)), "superseded");
    } else if (form !== textView || form !== htmlView) {
      const [shown, unshown] = form === textView ? [form.text, form.html] : [form.html, form.text];
      const isShown = new Set(shown);
      setAside(view, unshown.filter((node) => !isShown.has(node)), "superseded");
    }
    const child = children[index];
    if (form.others.length && isOtherForm(child)) setAside(view, [child], "alternative");
    else pushAll(view.others, form.others);
  });
  for (const form of FORMS) if (!view[form].length) takeNamedBody(view, [form]);
  return view;
}

/** Bodies in a row are shown one after the other, so each form that any of them has gets them all. */
function viewSequence(views: ReaderView[]): ReaderView {
  const view: ReaderView = { text: [], html: [], others: [] };
  for (const { others } of views) pushAll(view.others, others);
  const hasContent = (form: BodyForm): boolean => views.some((each) => !each[form].every(isFiller));
  for (const form of FORMS) {
    const other = form === "text" ? "html" : "text";
    if (!views.some((each) => each[form].length)) continue;
    // Blank filler beside the other form does not make this one.
    if (!hasContent(form) && hasContent(other)) continue;
    for (const each of views) {
      const shown = each[form].length ? each[form] : each[other].filter((node) => !isFiller(node));
      pushAll(view[form], shown);
    }
  }
  return view;
}

/** The index of the part that the others in a multipart/related serve (RFC 2387 section 3.2). */
function rootOfRelated({ fields, children }: Node): number {
  const bare = (id?: string): string | undefined => id?.replace(/[<>\s]/g, "");
  const start = bare(fields.param("content-type", "start"));
  const named = start ? children.findIndex((child) => bare(contentIdOf(child)) === start) : -1;
  return named >= 0 ? named : Math.max(0, children.findIndex(formOfType));
}

function viewRelated(node: Node, views: ReaderView[]): ReaderView {
  const root = rootOfRelated(node);
  const served = node.children.flatMap((child, index): ReaderView[] => {
    if (index === root) return [];
    const isResource = !child.children.length && child.fields.first("content-id");
    return [
      isResource
        ? { text: [], html: [], others: [{ node: child, role: "related" }] }
        : views[index],
    ];
  });
  return viewSequence(views.length ? [views[root], ...served] : []);
}

function viewLeaf(node: Node): ReaderView {
  const view: ReaderView = { text: [], html: [], others: [] };
  const form = formOfType(node);
  if (form && isShownInline(node) && !filenameOf(node)) view[form].push(node);
  else setAside(view, [node], "file");
  return view;
}

function viewPart(node: Node, depth: number): ReaderView {
  checkDepth(depth);
  const type = typeOf(node);
  if (!type.startsWith("multipart/") || node.body) return viewLeaf(node);
  const views = node.children.map((child) => viewPart(child, depth + 1));
  if (type === "multipart/alternative") return viewAlternative(node.children, views);
  return type === "multipart/related" ? viewRelated(node, views) : viewSequence(views);
}

/** Sorts a tree's leaves. Attached messages count as leaves. */
export function readerView(root: Node): ReaderView {
  const view = viewPart(root, 0);
  if (!view.text.length && !view.html.length) takeNamedBody(view, FORMS);
  // A message that is one nameless text has nothing that this could be attached to.
  const form = view.others[0]?.node === root && !filenameOf(root) && formOfType(root);
  if (form && dispositionOf(root) !== "attachment") return { ...view, [form]: [root], others: [] };
  return view;
}
