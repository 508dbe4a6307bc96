// What every webhook does around its provider's own code: it takes the request's bytes, within a limit.
import { utf8 } from "../base/bytes.ts";
import { checkKeys, expect, fail } from "../base/errors.ts";
import { GrowingBytes } from "../base/growing_bytes.ts";
import { parseJson } from "../base/json.ts";
import { amountSetting } from "../base/settings.ts";
import { asBytes, isRecord } from "../base/values.ts";
import { type Deferred, isReadable, readSource, toData } from "../tree/content.ts";
import type { WebhookEvent } from "./events.ts";

/** A request as a server without `Request` has it. The body must be raw, and not parsed. */
export interface WebhookRequest {
  /** By their names, in any case. */
  readonly headers:
    | { get(name: string): string | null | undefined }
    | Readonly<Record<string, string | readonly string[] | undefined>>;
  /** The bytes as they came, or a stream of them. A string serves for JSON. */
  readonly body:
    | string
    | ArrayBufferView
    | ArrayBuffer
    | ReadableStream<Uint8Array>
    | AsyncIterable<Uint8Array>
    | null;
}

/** Reads one provider's requests. */
export interface Webhook {
  /** The events in a request. One that is not the provider's is the error `invalid-signature`. */
  read(request: Request | WebhookRequest): Promise<WebhookEvent[]>;
}

/** Options of every webhook. */
export interface WebhookOptions {
  /** The most bytes in a request. The default is above the provider's own limit. */
  maxSize?: number | string | undefined;
}

/** A request, as a provider's code sees it. */
export interface Posted {
  readonly maxSize: number;
  header(name: string): string | undefined;
  /** Reads the body. Whatever can be checked without it is checked first. */
  body(): Promise<Uint8Array>;
}

/** What is fixed about a provider's webhook. */
interface WebhookKind {
  readonly name: string;
  readonly options: readonly string[];
  readonly maxSize: number;
}

/** Refuses a request that is not the provider's. */
export function refuseForgery(field: string, problem: string): never {
  fail("invalid-signature", field, problem);
}

/** Refuses a request that cannot be read. */
export function refuseContent(problem: string): never {
  fail("invalid-content", "body", problem);
}

/** Reads a body, and stops as soon as it is past the limit. `stated` is its Content-Length. */
export async function readWithin(
  body: unknown,
  stated: string | null | undefined,
  maxSize: number,
): Promise<Uint8Array> {
  function check(size: number): void {
    if (size > maxSize) {
      fail("too-large", "maxSize", `the body is past the limit of ${maxSize} bytes`);
    }
  }
  check(Number(stated));
  const whole = typeof body === "string" ? utf8(body) : asBytes(body ?? new Uint8Array());
  if (whole) {
    check(whole.length);
    return whole;
  }
  expect(
    isReadable(body),
    "body",
    "the raw bytes, since a parsed body cannot be verified; under Express, use express.raw",
  );
  const received = new GrowingBytes(0, maxSize);
  for await (const chunk of readSource(toData(body, "body") as Deferred, "body")) {
    check(received.bytes.length + chunk.length);
    received.append(chunk);
  }
  return received.bytes;
}

/** A body as a JSON object or array. */
export function jsonOf(body: Uint8Array): object {
  const json = parseJson(new TextDecoder().decode(body));
  return typeof json === "object" && json !== null
    ? json
    : refuseContent("is not the provider's JSON");
}

function headerOf({ headers }: WebhookRequest, name: string): string | undefined {
  if (typeof headers.get === "function") return headers.get(name) ?? undefined;
  const value = Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
  return value === undefined ? undefined : [value].flat().join(", ");
}

/** A webhook that shows nothing when logged. `prepare` checks the secrets, and gives the call that reads. */
export function createWebhook(
  kind: WebhookKind,
  options: WebhookOptions,
  prepare: () => (posted: Posted) => Promise<WebhookEvent[]>,
): Webhook {
  checkKeys(options, [...kind.options, "maxSize"], kind.name);
  const maxSize = amountSetting(options.maxSize, kind.maxSize, "maxSize");
  const readPosted = prepare();
  return {
    async read(given): Promise<WebhookEvent[]> {
      expect(isRecord(given) && isRecord(given.headers), "read", "a Request, or { headers, body }");
      const request = given as WebhookRequest;
      expect(
        !(given as Request).bodyUsed,
        "read",
        "a Request whose body has not been read; pass request.clone()",
      );
      const header = (name: string): string | undefined => headerOf(request, name);
      const body = (): Promise<Uint8Array> =>
        readWithin(request.body, header("content-length"), maxSize);
      return await readPosted({ maxSize, header, body });
    },
  };
}
