import { concat } from "../../base/bytes.ts";
import { parseJson } from "../../base/json.ts";

/** Providers answer in a few hundred bytes; the rest of a longer reply is not read. */
const REPLY_LIMIT = 256 * 1024;

/** As seconds this is past the year 5000, and as milliseconds it is in 1973. */
const LATEST_IN_SECONDS = 1e11;

/** A provider's answer. */
export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  readonly text: string;
  /** The body as JSON; `undefined` if it is not that. */
  readonly json: unknown;
}

async function readText(body: ReadableStream<Uint8Array>, limit: number): Promise<string> {
  const reader = body.getReader();
  const chunks: Uint8Array[] = [];
  try {
    for (let size = 0; size < limit;) {
      const { done, value } = await reader.read();
      if (done) break;
      chunks.push(value);
      size += value.length;
    }
  } finally {
    reader.cancel().catch(() => {});
  }
  return new TextDecoder().decode(concat(chunks));
}

/** Reads what can be read of an answer. The status counts even if the body breaks off. */
export async function readReply(
  { status, headers, body }: Response,
  limit = REPLY_LIMIT,
): Promise<Reply> {
  const text = body ? await readText(body, limit).catch(() => "") : "";
  // Proxies answer in HTML, and some providers with nothing.
  return { status, headers, text, json: parseJson(text) };
}

/** The milliseconds until a time; `undefined` for NaN, which is what a bad date gives. */
export function delayUntil(time: number): number | undefined {
  return Number.isNaN(time) ? undefined : Math.max(0, Math.ceil(time - Date.now()));
}

/** The milliseconds that Retry-After asks for, as seconds or as a date (RFC 9110 section 10.2.3). */
export function retryAfterOf(headers: Headers): number | undefined {
  const text = headers.get("retry-after") ?? "";
  if (/^\d*\.?\d+$/.test(text)) return Math.ceil(Number(text) * 1000);
  return text.endsWith("GMT") ? delayUntil(Date.parse(text)) : undefined;
}

/** The milliseconds until X-RateLimit-Reset, a Unix time that comes in seconds or in milliseconds. */
export function rateLimitResetOf(headers: Headers): number | undefined {
  const time = Number(headers.get("x-ratelimit-reset"));
  if (!time) return undefined;
  return delayUntil(time > LATEST_IN_SECONDS ? time : time * 1000);
}
