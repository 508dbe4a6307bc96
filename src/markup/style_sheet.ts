// As much of CSS as text needs: the declarations of a `style` attribute, and of plain class rules.

/** A property's value, and how strongly it is set. */
interface Declaration {
  /** In lower case, without `!important`. */
  readonly value: string;
  readonly rank: number;
}

/** The properties that are set on an element, or by one selector. */
export type Style = Map<string, Declaration>;

/** The properties that can change what the text is. */
const PROPERTIES = new Set([
  ...["display", "visibility", "opacity", "height", "max-height", "overflow", "white-space"],
  ...["text-decoration", "text-decoration-line", "vertical-align", "list-style", "list-style-type"],
]);
/** A rule's rank is its place in the sheet. These lie past any place. */
const INLINE_RANK = 2 ** 32;
const IMPORTANT_RANK = 2 ** 33;

const COMMENT = /\/\*[^]*?(?:\*\/|$)|<!--|-->/g;
const PLAIN_CLASS_SELECTOR = /^(?:[a-z][a-z\d]*)?\.[\w-]+$/i;
const CLASS_NAME = /\.[\w-]+/g;

function declare(style: Style, property: string, declaration: Declaration): void {
  if (declaration.rank >= (style.get(property)?.rank ?? 0)) style.set(property, declaration);
}

function readDeclarations(text: string, rank: number): Style {
  const style: Style = new Map();
  for (const declaration of text.toLowerCase().split(";")) {
    const colon = declaration.indexOf(":");
    const property = declaration.slice(0, colon).trim();
    if (colon < 0 || !PROPERTIES.has(property)) continue;
    const [value, important] = declaration.slice(colon + 1).split("!");
    declare(style, property, {
      value: value.trim(),
      rank: rank + (important ? IMPORTANT_RANK : 0),
    });
  }
  return style;
}

/** The rules that hold everywhere. Those inside `@media` and its like are passed over. */
function* outermostRules(css: string): Generator<{ selectors: string; declarations: string }> {
  let depth = 0;
  let ruleStart = 0;
  let blockStart = 0;
  for (const { 0: brace, index } of css.matchAll(/[{}]/g)) {
    if (brace === "{" && depth++ === 0) blockStart = index;
    if (brace === "{" || depth === 0 || --depth > 0) continue;
    const selectors = css.slice(ruleStart, blockStart).split(";").at(-1)!.trim(); // After an @import.
    if (!selectors.startsWith("@")) {
      yield { selectors, declarations: css.slice(blockStart + 1, index) };
    }
    ruleStart = index + 1;
  }
}

/** The class rules of a document's `style` elements. */
export class StyleSheet {
  /** By `.class` or `tag.class`. */
  readonly #rules = new Map<string, Style>();
  /** Classes that a rule which we cannot follow may show again. In doubt, text is kept. */
  readonly #mayBeShown = new Set<string>();
  #rank = 0;

  get isEmpty(): boolean {
    return !this.#rules.size;
  }

  /** Reads the text of a `style` element. */
  add(css: string): void {
    for (const { selectors, declarations } of outermostRules(css.replace(COMMENT, " "))) {
      const style = readDeclarations(declarations, ++this.#rank);
      if (!style.size) continue;
      for (const selector of selectors.split(",")) this.#addRule(selector.trim(), style);
    }
  }

  /** What the rules for an element's classes and its own `style` attribute come to. */
  styleOf(tagName: string, classes: string, inline: string): Style {
    const style = readDeclarations(inline, INLINE_RANK);
    for (const name of classes.split(/\s+/)) {
      if (!name || this.#mayBeShown.has(`.${name}`)) continue;
      for (const selector of [`.${name}`, `${tagName}.${name}`]) {
        this.#rules.get(selector)?.forEach((value, property) => declare(style, property, value));
      }
    }
    return style;
  }

  #addRule(selector: string, style: Style): void {
    if (PLAIN_CLASS_SELECTOR.test(selector)) {
      const key = selector.replace(/^\w+/, (tagName) => tagName.toLowerCase());
      const known = this.#rules.get(key) ?? new Map();
      style.forEach((value, property) => declare(known, property, value));
      this.#rules.set(key, known);
    } else if ((style.get("display")?.value ?? "none") !== "none") {
      const target = selector.split(/[\s>+~]/).at(-1)!;
      for (const name of target.match(CLASS_NAME) ?? []) this.#mayBeShown.add(name);
    }
  }
}
