// Finds where HTML names a URL, so that one can be replaced and nothing else changes.
import { expect } from "../base/errors.ts";
import { percentDecode } from "../base/hex.ts";
import { decodeEntities } from "../markup/entities.ts";
import { attributesOf, scanHtml } from "../markup/scan_html.ts";

/** A URL in some HTML. */
export interface UrlUse {
  /** With its entities decoded. */
  readonly url: string;
  readonly start: number;
  readonly end: number;
  /** `resource`: the client loads it to show the mail. `link`: the reader may follow it. */
  readonly role: "resource" | "link" | "base";
}

const RESOURCE_ATTRIBUTES = ["src", "background", "poster"];
/** The start of a CSS `url(…)`, with its quote, which in an attribute may be an entity. */
const CSS_URL_START = /url\(\s*("|'|&quot;|&#0?39;|&#x27;|&apos;)?/gi;
/** In a `srcset`, white space parts each URL from its size, such as `2x`, and a comma ends each. */
const SRCSET_SIZE = /^[\d.]+[wx](?:,|$)/;

/** Where each URL lies in some CSS. */
function cssSpans(css: string): [start: number, end: number][] {
  const spans: [number, number][] = [];
  CSS_URL_START.lastIndex = 0;
  for (let found = CSS_URL_START.exec(css); found; found = CSS_URL_START.exec(css)) {
    const start = CSS_URL_START.lastIndex;
    const end = css.indexOf(found[1] ?? ")", start);
    if (end < 0) break;
    spans.push([start, end]);
    CSS_URL_START.lastIndex = end;
  }
  return spans;
}

function srcsetSpans(srcset: string): [start: number, end: number][] {
  return Array.from(srcset.matchAll(/\S+/g), ({ 0: word, index }): [number, number] => {
    const start = index + (SRCSET_SIZE.exec(word)?.[0].length ?? 0);
    return [start, Math.max(start, index + word.length - (word.endsWith(",") ? 1 : 0))];
  });
}

function roleOfHref(tagName: string): UrlUse["role"] {
  if (tagName === "base") return "base";
  return tagName === "image" ? "resource" : "link"; // SVG's own kind of img.
}

/** The URLs in attributes and in styles, in order. Text and comments are passed over. */
export function urlsIn(html: string): UrlUse[] {
  const uses: UrlUse[] = [];
  function add(
    offset: number,
    spans: [number, number][],
    role: UrlUse["role"],
    isRaw = false,
  ): void {
    for (const [from, to] of spans) {
      const written = html.slice(offset + from, offset + to);
      const url = (isRaw ? written : decodeEntities(written)).trim();
      if (url) uses.push({ url, start: offset + from, end: offset + to, role });
    }
  }
  scanHtml(html, {
    open(tag): void {
      for (const { name, value, start } of attributesOf(html, tag)) {
        if (RESOURCE_ATTRIBUTES.includes(name)) add(start, [[0, value.length]], "resource");
        else if (name === "href") add(start, [[0, value.length]], roleOfHref(tag.name));
        else if (name === "srcset") add(start, srcsetSpans(value), "resource");
        else if (name === "style") add(start, cssSpans(value), "resource");
      }
    },
    styles: (start, end) => add(start, cssSpans(html.slice(start, end)), "resource", true),
  });
  return uses;
}

/** HTML with the URL of each resource replaced, where `replace` gives another. */
export function replaceResources(
  html: string,
  replace: (url: string) => string | undefined,
): string {
  expect(typeof html === "string", "html", "a string", html);
  let replaced = "";
  let copied = 0;
  for (const { url, start, end, role } of urlsIn(html)) {
    const next = role === "resource" ? replace(url) : undefined;
    if (next === undefined) continue;
    replaced += html.slice(copied, start) + next;
    copied = end;
  }
  return replaced + html.slice(copied);
}

/** The Content-IDs that a `cid:` URL may mean: with its escapes undone (RFC 2392), and as it stands. */
export function idsOfUrl(url: string): string[] {
  if (!/^cid:/i.test(url)) return [];
  const id = url.slice("cid:".length);
  return [percentDecode(id), id];
}
