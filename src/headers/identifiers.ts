import { fail, quote } from "../errors.ts";
import { unfold, withoutComments } from "./syntax.ts";

function joined(value: unknown, separator: string, field: string): string {
  return [value].flat().map((item) => unfold(item, field)).join(separator).trim();
}

/** Whether text can stand between the angle brackets of a message id. */
export function isId(text: string): boolean {
  return /^[!-;=?-~\xa1-\u2027\u202a-\uffff]+$/.test(text);
}

/** Checks one message id, or with `many` a list, and gives each its angle brackets. */
export function idTokens(value: unknown, field: string, many: boolean): string[] {
  const text = joined(value, " ", field);
  const ids = text.match(/<[^<>]*>|\([^()]*\)|[^\s,<]+|</g)?.filter((id) => !/^\(.*\)$/.test(id))
    .map((id) => id.replace(/^<(.*)>$/, "$1")) ?? [];
  if (!ids.length || !ids.every(isId) || (!many && ids.length > 1)) {
    fail(
      "invalid-header",
      field,
      `${quote(text)} is not valid; write <id@example.com>, without spaces`,
    );
  }
  return ids.map((id) => `<${id}>`);
}

/** Checks a list of URLs (RFC 2369) and gives each its angle brackets. */
export function urlTokens(value: unknown, field: string): string[] {
  const text = joined(value, ", ", field);
  if (/^NO\b/.test(text) && withoutComments(text).trim() === "NO") return [text]; // List-Post
  const tokens: string[] = [];
  let count = 0;
  // A comma within a bare URL is part of it, unless a new URL starts there.
  for (
    const item
      of text.match(/<[^<>]*>|\([ -'*-~]*\)|[^\s,](?:[^\s,]|,(?![\s<]|mailto:|https?:|$))*/g) ??
        [""]
  ) {
    if (/^\(.*\)$/.test(item)) {
      tokens.push(item);
      continue;
    }
    const url = item.replace(/^<(.*)>$/, "$1");
    if (!/^[a-z][\w+.-]*:[!-;=?-~]+$/i.test(url)) {
      fail(
        "invalid-header",
        field,
        `${quote(item)} is no URL; give it a scheme, and percent-encode it`,
      );
    }
    if (count++) tokens[tokens.length - 1] += ",";
    tokens.push(`<${url}>`);
  }
  return tokens;
}
