import { checkAmount, checkKeys, expect } from "../base/errors.ts";
import { readLines } from "./read_lines.ts";
import { joinLines } from "./text_lines.ts";

/** Options of `textFromHtml`. */
export interface TextFromHtmlOptions {
  /** Wraps lines at this many characters. By default a paragraph is one line, which clients wrap. */
  width?: number | undefined;
}

/**
 * The plain text that a person would write for some HTML. Layout tables,
 * styles and hidden content vanish; rows of data, lists, quotes and the
 * addresses of links stay. Broken HTML is fine.
 *
 * @example
 * ```ts
 * import { textFromHtml } from "mimewright/html";
 *
 * console.log(textFromHtml('<p>Tea &amp; <a href="https://example.com/cake">cake</a></p>'));
 * // → Tea & cake (https://example.com/cake)
 * ```
 */
export function textFromHtml(html: string, options: TextFromHtmlOptions = {}): string {
  expect(typeof html === "string", "html", "a string", html);
  checkKeys(options, ["width"], "options");
  const width = checkAmount(options.width, Infinity, "width") || Infinity;
  return joinLines(readLines(html), width);
}
