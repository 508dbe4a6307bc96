import { expect } from "../base/errors.ts";
import { percentDecode } from "../base/hex.ts";
import type { SmtpOptions } from "./options.ts";

/** No error shows the URL, since it holds the password. */
const FORM =
  "smtp://user:pass@host:port or smtps://…, with %, /, ? and # percent-encoded in the login";

/** The options that an `smtp:` or `smtps:` URL stands for. */
export function optionsOfUrl(given: string | URL): SmtpOptions {
  const text = String(given).trim();
  const url = URL.canParse(text) ? new URL(text) : undefined;
  expect(url && /^smtps?:$/.test(url.protocol) && url.hostname, "url", FORM);
  expect(/^\/?$/.test(url.pathname) && !url.hash, "url", FORM);
  expect(!url.search, "url", "no query; give other options as the second argument");
  const hasLogin = url.username || url.password;
  return {
    host: percentDecode(url.hostname).replace(/^\[(.*)\]$/, "$1"),
    port: url.port ? Number(url.port) : undefined,
    secure: url.protocol === "smtps:" || undefined,
    auth: hasLogin
      ? { user: percentDecode(url.username), pass: percentDecode(url.password) }
      : undefined,
  };
}
