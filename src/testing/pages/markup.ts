// Builds pages in which a value can only ever be text.
import { escapeHtml } from "../../markup/entities.ts";
import { STYLES } from "./styles.ts";

/** HTML that we wrote. Anything else in a template is escaped. */
export class Markup {
  readonly source: string;

  constructor(source: string) {
    this.source = source;
  }
}

/** What a template takes. `undefined` and `false` give nothing. */
export type Piece = Markup | string | number | undefined | false | readonly Piece[];

function render(piece: Piece): string {
  if (piece instanceof Markup) return piece.source;
  if (Array.isArray(piece)) return piece.map(render).join("");
  return piece === undefined || piece === false ? "" : escapeHtml(String(piece));
}

/** A template whose values are escaped. An attribute's value must stand in double quotes. */
export function markup(strings: TemplateStringsArray, ...values: Piece[]): Markup {
  return new Markup(strings.map((text, index) => text + render(values[index])).join(""));
}

/** A whole page. `policy` adds to a Content-Security-Policy that allows nothing but its own styles. */
export function wholePage(title: string, body: Markup, policy = ""): string {
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; form-action 'none'; ${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<title>${title}</title>
<style>${new Markup(STYLES)}</style>
<main>${body}</main>
</html>
`.source;
}

/** A count of bytes as people write it. */
export function sizeText(bytes: number): string {
  if (bytes < 1000) return bytes === 1 ? "1 byte" : `${bytes} bytes`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
