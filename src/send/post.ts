import { readReply, type Reply, retryAfterOf } from "./http_reply.ts";
import { type Fault, type RetryOptions, withRetries } from "./retry.ts";
import type { Receipt } from "./sender.ts";
import type { Settings } from "./settings.ts";

/** The headers that prove who is asking, and the credentials in them. */
export interface Authorization {
  readonly headers: Record<string, string>;
  readonly secrets: readonly string[];
}

/** One provider's request, and how to read its answer. */
export interface Exchange extends RetryOptions {
  readonly path: string;
  /** Left out for a form, whose type `fetch` writes. */
  readonly contentType?: string;
  readonly body: Uint8Array | string | FormData;
  /** Called for each attempt, since tokens and signatures expire. */
  authorize(url: URL): Authorization | Promise<Authorization>;
  /** Reads a 2xx answer; `undefined` if it is not the documented one. */
  receipt(reply: Reply): Receipt | undefined;
  /** What the provider says of a fault, where that is more than its status. */
  fault(reply: Reply): Partial<Fault>;
}

/** Authorization by a bearer token. */
export function bearer(token: string): Authorization {
  return { headers: { authorization: `Bearer ${token}` }, secrets: [token] };
}

function faultOf(reply: Reply, own: Partial<Fault>): Fault {
  const { status } = reply;
  const isSuccess = status >= 200 && status < 300;
  // Browsers hide a redirect's status as 0.
  const isRedirect = !isSuccess && status < 400;
  const message = isRedirect
    ? "the reply is a redirect, which is never followed; check baseUrl"
    : own.message ?? (isSuccess ? "the reply is not the documented one: " : "") +
        (reply.text.trim() || "the reply is empty");
  return {
    status,
    message,
    code: own.code ?? (isRedirect ? "redirect" : isSuccess ? "bad-reply" : `http-${status}`),
    // A 5xx can come from a gateway that gave up on a request which then went through.
    uncertain: own.uncertain ??
      !(status >= 400 && status < 500 || [301, 307, 308].includes(status)),
    clears: own.clears ?? (status === 429 ? "soon" : undefined),
    retryAfter: retryAfterOf(reply.headers) ?? own.retryAfter,
  };
}

/** Posts a message: the one request path of every HTTP provider. */
export function post(settings: Settings, exchange: Exchange): Promise<Receipt> {
  const url = new URL(settings.baseUrl + exchange.path);
  const { contentType, body } = exchange;
  return withRetries<Receipt>(settings, exchange, async ({ signal, secrets, commit }) => {
    const authorization = await exchange.authorize(url);
    secrets.push(...authorization.secrets);
    commit();
    const reply = await readReply(
      await settings.fetch(url.href, {
        method: "POST",
        headers: {
          accept: "application/json",
          "user-agent": "mimewright", // Workers send none, and Resend refuses that.
          ...contentType && { "content-type": contentType },
          ...authorization.headers,
        },
        body: body as BodyInit,
        redirect: "manual", // Workers do not take "error".
        signal,
      }),
    );
    const value = reply.status >= 200 && reply.status < 300 && exchange.receipt(reply);
    return value ? { value } : { fault: faultOf(reply, exchange.fault(reply)) };
  });
}
