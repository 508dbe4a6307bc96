import type { Controls } from "../outgoing.ts";
import { type Fault, type RetryOptions, withRetries } from "../retry.ts";
import type { Settings } from "../settings.ts";
import { readReply, type Reply, retryAfterOf } from "./reply.ts";
import { bodyForAttempt, type RequestBody } from "./request_body.ts";

/** The headers that prove who is asking, and the credentials in them. */
export interface Authorization {
  readonly headers: Record<string, string>;
  readonly secrets: readonly string[];
}

/** One provider's request, and how to read its answer. */
export interface Exchange<T> extends Pick<RetryOptions, "idempotency"> {
  readonly path: string;
  /** Left out for a form, whose type `fetch` writes. */
  readonly contentType?: string;
  readonly body: RequestBody | FormData;
  /** How many bytes of the answer to read, where that is more than usual. */
  readonly longestReply?: number;
  /** Called for each attempt, since tokens and signatures expire. */
  authorize(url: URL): Authorization | Promise<Authorization>;
  /** Reads a 2xx answer; `undefined` if it is not the documented one. */
  receipt(reply: Reply): T | undefined;
  /** What the provider says of a fault, where that is more than its status. */
  fault(reply: Reply): Partial<Fault>;
}

/** Authorization by a bearer token. */
export function bearer(token: string): Authorization {
  return { headers: { authorization: `Bearer ${token}` }, secrets: [token] };
}

/** Redirects that ask for the same request elsewhere. The others can follow one that was served. */
const MOVED = [301, 307, 308];
/** nginx's status for a request that it passed on, and then stopped waiting for. */
const CLIENT_CLOSED = 499;
const TOO_MANY_REQUESTS = 429;
/** A shorter wait beside a spent quota is that of the rate limit, which every reply carries. */
const SHORTEST_QUOTA_WAIT = 60_000;

function isSuccess({ status }: Reply): boolean {
  return status >= 200 && status < 300;
}

/** What the status alone says. A 5xx can come from a gateway whose request then went through. */
function faultOfStatus(reply: Reply): Fault {
  const { status } = reply;
  const text = reply.text.trim() || "the reply is empty";
  if (isSuccess(reply)) {
    const message = `the reply is not the documented one: ${text}`;
    return { code: "bad-reply", message, uncertain: true };
  }
  // Browsers hide a redirect's status as 0.
  if (status < 400) {
    const message = "the reply is a redirect, which is never followed; check baseUrl";
    return { code: "redirect", message, uncertain: !MOVED.includes(status) };
  }
  return {
    code: `http-${status}`,
    message: text,
    uncertain: status >= 500 || status === CLIENT_CLOSED,
    clears: status === TOO_MANY_REQUESTS ? "soon" : undefined,
  };
}

function waitOf(reply: Reply, own: Partial<Fault>): number | undefined {
  const wait = retryAfterOf(reply.headers);
  if (wait === undefined) return own.retryAfter;
  if (own.clears === "later" && wait < SHORTEST_QUOTA_WAIT) return own.retryAfter;
  return Math.max(wait, own.retryAfter ?? 0);
}

function faultOf(reply: Reply, own: Partial<Fault>): Fault {
  const general = faultOfStatus(reply);
  const clears = own.clears ?? general.clears;
  return {
    status: reply.status,
    code: own.code ?? general.code,
    message: general.code === "redirect" ? general.message : own.message ?? general.message,
    uncertain: own.uncertain ?? general.uncertain,
    clears,
    refusals: own.refusals,
    isRateLimit: clears === "soon",
    hitsEveryMessage: own.hitsEveryMessage || clears === "later" || general.code === "redirect",
    retryAfter: waitOf(reply, own),
  };
}

/** A caller's `fetch` may have made the request, and only forgotten to return its answer. */
const NO_RESPONSE: Fault = {
  code: "callback-failed",
  message: "fetch: gave no Response; return what the real fetch gives",
  uncertain: true,
  clears: "never",
  hitsEveryMessage: true,
};

/** Posts a message or a batch: the one request path of every HTTP provider. */
export function post<T>(settings: Settings, controls: Controls, exchange: Exchange<T>): Promise<T> {
  const url = new URL(settings.baseUrl + exchange.path);
  const { contentType, body, idempotency } = exchange;
  const options = { signal: controls.signal, traffic: controls.traffic, idempotency };
  return withRetries<T>(settings, options, async ({ signal, secrets, commit }) => {
    const authorization = await exchange.authorize(url);
    secrets.push(...authorization.secrets);
    commit();
    const response = await settings.fetch(url.href, {
      method: "POST",
      headers: {
        accept: "application/json",
        "user-agent": "mimewright", // Workers send none, and Resend refuses that.
        ...contentType && { "content-type": contentType },
        ...authorization.headers,
      },
      body: bodyForAttempt(body),
      redirect: "manual", // Workers do not take "error".
      signal,
    });
    if (typeof response?.status !== "number") return { fault: NO_RESPONSE };
    const reply = await readReply(response, exchange.longestReply);
    const value = isSuccess(reply) && exchange.receipt(reply);
    return value ? { value } : { fault: faultOf(reply, exchange.fault(reply)) };
  });
}
