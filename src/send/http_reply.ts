import { concat } from "../bytes.ts";
import { isRecord } from "../errors.ts";

/** Providers answer in a few hundred bytes; the rest of a longer reply is not read. */
const REPLY_LIMIT = 1 << 18;

/** A provider's answer. */
export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly text: string;
  /** The body as JSON; `undefined` if it is not that. */
  readonly json: unknown;
}

/** Reads what can be read of an answer. The status counts even if the body breaks off. */
export async function readReply({ status, headers, body }: Response): Promise<Reply> {
  const chunks: Uint8Array[] = [];
  const reader = body?.getReader();
  let json: unknown;
  let text = "";
  try {
    for (let size = 0, next; reader && size < REPLY_LIMIT && !(next = await reader.read()).done;) {
      chunks.push(next.value);
      size += next.value.length;
    }
    json = JSON.parse(text = new TextDecoder().decode(concat(chunks)));
  } catch {
    // Proxies answer in HTML, and some providers with nothing.
  }
  reader?.cancel().catch(() => {});
  return { status, headers, text, json };
}

/** The value at a path in JSON of unknown shape. */
export function valueAt(json: unknown, ...path: (string | number)[]): unknown {
  return path.reduce(
    (value: unknown, key) =>
      isRecord(value) || Array.isArray(value) ? (value as Record<string, unknown>)[key] : undefined,
    json,
  );
}

/** The string or number at a path, as text; `undefined` if there is none or it is empty. */
export function textAt(json: unknown, ...path: (string | number)[]): string | undefined {
  const value = valueAt(json, ...path);
  return /^(string|number)$/.test(typeof value) && String(value) || undefined;
}

/** The array at a path, or an empty one. */
export function listAt(json: unknown, ...path: string[]): unknown[] {
  const value = valueAt(json, ...path);
  return Array.isArray(value) ? value : [];
}

/** The milliseconds that Retry-After asks for, as seconds or as a date (RFC 9110 section 10.2.3). */
export function retryAfterOf(headers: Headers): number | undefined {
  const text = headers.get("retry-after") ?? "";
  const delay = /^[\d.]+$/.test(text)
    ? +text * 1000
    : /GMT$/.test(text)
    ? Date.parse(text) - Date.now()
    : NaN;
  return Number.isNaN(delay) ? undefined : Math.max(0, Math.ceil(delay));
}
