// Builds pages in which a value can only ever be text.
import { toBase64 } from "../../base/base64_text.ts";
import { utf8 } from "../../base/bytes.ts";
import { withUnseenEscaped } from "../../base/errors.ts";
import { sha256 } from "../../base/sha256.ts";
import { escapeHtml } from "../../markup/entities.ts";
import { STYLES } from "./styles.ts";

/** The characters that turn text round, unseen. */
export const DIRECTION_CONTROLS = /[\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/g;
const MOST_UNFOLDED = 3;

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

/** Text with each control of direction as an escape, so that `invoice\u202efdp.exe` cannot pass for a PDF. */
export function withControlsShown(text: string): string {
  return text.replace(DIRECTION_CONTROLS, withUnseenEscaped);
}

/** A name or a subject, which cannot turn the text around it. */
export function plainName(text: string): Markup {
  return markup`<bdi>${withControlsShown(text)}</bdi>`;
}

/** Names and their values. Those with no value are left out. */
export function definitions(pairs: readonly (readonly [string, Piece])[]): Piece {
  const rows = pairs.filter(([, value]) => value !== undefined)
    .map(([name, value]) => markup`<dt>${name}</dt><dd>${value}</dd>\n`);
  return rows.length > 0 && markup`<dl>${rows}</dl>`;
}

/** Items, of which a long list shows only the first until it is opened. */
export function folded(items: readonly Markup[], between: string): Piece {
  const joined = (some: readonly Markup[]): Piece => some.map((item) => [item, between]);
  if (items.length <= MOST_UNFOLDED) return joined(items);
  const [first, ...rest] = items;
  return markup`${first} <details><summary>and ${rest.length} more</summary>${
    joined(rest)
  }</details>`;
}

/** A whole page. `policy` adds to a Content-Security-Policy that allows nothing but its own styles and script. */
export async function wholePage(
  title: string,
  body: Markup,
  { script = "", policy = "" }: { script?: string; policy?: string } = {},
): Promise<string> {
  const scriptHash = toBase64(await sha256(utf8(script)));
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; form-action 'none'; script-src 'sha256-${scriptHash}'; ${policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="referrer" content="no-referrer">
<title>${withControlsShown(title)}</title>
<style>${new Markup(STYLES)}</style>
<main>${body}</main>
<script>${new Markup(script)}</script>
</html>
`.source;
}

/** A count of bytes as people write it. */
export function sizeText(bytes: number): string {
  if (bytes < 1000) return bytes === 1 ? "1 byte" : `${bytes} bytes`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;
}
