import { checkAmount, checkKeys, expect } from "../base/errors.ts";
import type { Provider } from "./provider.ts";

/** Options of every sender. */
export interface SenderOptions {
  /** How long one attempt may take (over SMTP, each wait), in milliseconds. The default is 60,000. */
  timeout?: number;
  /** How often to try again where that cannot send twice. The default is 2. */
  retries?: number;
  /** The longest wait before a retry, in milliseconds. The default is 20,000. */
  maxRetryDelay?: number;
  /** Overrides the provider's size limit, in bytes. */
  maxSize?: number;
  /** Overrides the provider's limit on recipients. */
  maxRecipients?: number;
}

/** Options of every sender that makes HTTP requests. */
export interface HttpOptions extends SenderOptions {
  /** Stands in for the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** Stands in for the provider's origin, such as `https://api.resend.com`. */
  baseUrl?: string | URL;
}

/** A provider with the caller's checked options. */
export type Settings = Omit<Provider, "baseUrl"> & Required<SenderOptions> & {
  readonly baseUrl: string;
  readonly fetch: NonNullable<HttpOptions["fetch"]>;
};

const NUMBERS = ["timeout", "retries", "maxRetryDelay", "maxSize", "maxRecipients"];

function checkBaseUrl(given: string | URL): string {
  const url = URL.canParse(String(given)) ? new URL(given) : undefined;
  expect(
    url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname,
    "baseUrl",
    "an http or https URL with no credentials and no query",
  );
  return url.href.replace(/\/+$/, "");
}

/** Checks the options that all senders share. */
export function resolveSettings(provider: Provider, options: HttpOptions): Settings {
  const http = provider.baseUrl ? ["fetch", "baseUrl"] : [];
  checkKeys(options, [...provider.options, ...http, ...NUMBERS], provider.name);
  const { fetch: own, retries } = options;
  expect(!own || typeof own === "function", "fetch", "a function");
  expect(Number.isInteger(retries ?? 0), "retries", "an integer");
  expect(options.timeout !== 0, "timeout", "more than 0; Infinity turns it off");
  return {
    ...provider,
    baseUrl: provider.baseUrl ? checkBaseUrl(options.baseUrl || provider.baseUrl) : "",
    // Workers refuse a fetch that is called as another object's method.
    fetch: (url, init) => (own ?? fetch)(url, init),
    timeout: checkAmount(options.timeout, 60_000, "timeout"),
    retries: checkAmount(retries, 2, "retries"),
    maxRetryDelay: checkAmount(options.maxRetryDelay, 20_000, "maxRetryDelay"),
    maxSize: checkAmount(options.maxSize, provider.maxSize, "maxSize"),
    maxRecipients: checkAmount(options.maxRecipients, provider.maxRecipients, "maxRecipients"),
  };
}

/** Checks a value that goes into a URL's path, and keeps it to one segment. */
export function pathSegment(value: unknown, field: string): string {
  expect(typeof value === "string" && /[^.\s]/.test(value), field, "a non-empty string");
  return encodeURIComponent(value.trim());
}

/** Whether a `region` option asks for the provider's EU host. */
export function isEu(options: { region?: string } | undefined): boolean {
  const region = options?.region ?? "us";
  expect(/^(us|eu)$/i.test(region), "region", '"us" or "eu"');
  return region.toLowerCase() === "eu";
}
