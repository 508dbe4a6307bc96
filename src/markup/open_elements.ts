/** An element whose end has not come yet. */
export interface OpenElement {
  readonly name: string;
  readonly isBlock: boolean;
  /** Called when it ends, by its own end tag or by another's. */
  readonly onEnd: (() => void) | undefined;
}

const TABLE_PARTS = new Set(["table", "thead", "tbody", "tfoot", "tr", "td", "th", "caption"]);

/**
 * The elements that are open at one point of the HTML, with the end tags that
 * browsers imply. Each call takes constant time, apart from the elements that it ends.
 */
export class OpenElements {
  readonly #stack: OpenElement[] = [];
  /** The depths at which each name is open, innermost last. */
  readonly #depths = new Map<string, number[]>();
  readonly #blockDepths: number[] = [];

  /** Ends what cannot hold an element of this name, as a new `li` ends the one before. */
  makeRoomFor(name: string, isBlock: boolean): void {
    if (isBlock) this.end("p");
    if (name === "a") this.end("a");
    else if (name === "li") this.#endWithin("li", Math.max(this.#depth("ul"), this.#depth("ol")));
    else if (name === "tr") this.#endWithin("tr", this.#depth("table"));
    else if (name === "td" || name === "th") {
      this.end("td");
      this.end("th");
    }
    if (name === "body") this.end("title");
  }

  push(element: OpenElement): void {
    const depths = this.#depths.get(element.name);
    if (depths) depths.push(this.#stack.length);
    else this.#depths.set(element.name, [this.#stack.length]);
    if (element.isBlock) this.#blockDepths.push(this.#stack.length);
    this.#stack.push(element);
  }

  /** Handles an end tag. A stray one never reaches out of its table or its cell. */
  end(name: string): void {
    const depth = this.#depth(name);
    if (depth < 0) return;
    if (depth === this.#stack.length - 1 || name === "table") return this.endFrom(depth);
    const table = this.#depth("table");
    if (TABLE_PARTS.has(name)) return this.#endWithin(name, table);
    // In "<b><p>one</b> two</p>", the paragraph goes on.
    const { isBlock, onEnd } = this.#stack[depth];
    const wouldCutBlock = !isBlock && !onEnd && (this.#blockDepths.at(-1) ?? -1) > depth;
    if (!wouldCutBlock) {
      this.#endWithin(name, Math.max(table, this.#depth("td"), this.#depth("th")));
    }
  }

  /** Ends the element at a depth, and all inside it. */
  endFrom(depth: number): void {
    while (this.#stack.length > depth) {
      const { name, isBlock, onEnd } = this.#stack.pop()!;
      this.#depths.get(name)!.pop();
      if (isBlock) this.#blockDepths.pop();
      onEnd?.();
    }
  }

  #depth(name: string): number {
    const depths = this.#depths.get(name);
    return depths?.length ? depths[depths.length - 1] : -1;
  }

  #endWithin(name: string, outerDepth: number): void {
    const depth = this.#depth(name);
    if (depth > outerDepth) this.endFrom(depth);
  }
}
