// The one place that decides whether to try again, and so whether mail could go twice.
import { reasonOf } from "../errors.ts";
import { redact } from "./credentials.ts";
import { SendError } from "./send_error.ts";
import type { Settings } from "./settings.ts";
import { sleep, startDeadline, untilAborted } from "./waiting.ts";

/** Why one attempt failed. */
export interface Fault {
  readonly code: string;
  readonly message: string;
  readonly status?: number;
  /** Whether the provider may have accepted the message all the same. */
  readonly uncertain?: boolean;
  /** `soon`: a rate limit, worth a retry here. `later`: a quota, which is the caller's to wait out. */
  readonly clears?: "soon" | "later";
  readonly retryAfter?: number;
}

/** What an attempt is given. */
export interface Attempt {
  /** Aborts at the time-out, or with the caller's signal. */
  readonly signal: AbortSignal;
  /** Credentials to keep out of errors; the attempt adds those that it uses. */
  readonly secrets: string[];
  /** The attempt calls this just before anything can reach the provider. */
  commit(): void;
}

/** A result, or the reason that there is none. */
export type Outcome<T> = { value: T; fault?: undefined } | { fault: Fault };

/** How far a send may be repeated. */
export interface RetryOptions {
  readonly signal?: AbortSignal;
  /** Whose key makes a repeat harmless: ours lasts for this call, the caller's beyond it. */
  readonly idempotency?: "ours" | "callers";
}

/** The fault of a send that the caller's signal stopped. */
const ABORTED: Fault = { code: "aborted", message: "the signal aborted the send" };

function explain(error: unknown): string {
  const cause = error instanceof Error && error.cause;
  return reasonOf(error) + (cause ? ` (${reasonOf(cause)})` : "");
}

async function tryOnce<T>(
  { timeout }: Settings,
  outer: AbortSignal | undefined,
  secrets: string[],
  run: (attempt: Attempt) => Promise<Outcome<T>>,
): Promise<Outcome<T>> {
  const [signal, release] = startDeadline(timeout, outer);
  let uncertain = false;
  const commit = (): void => {
    signal.throwIfAborted(); // A token that comes late must not start a request.
    uncertain = true;
  };
  try {
    signal.throwIfAborted();
    return await untilAborted(run({ signal, secrets, commit }), signal);
  } catch (error) {
    if (outer?.aborted) return { fault: { ...ABORTED, uncertain } };
    const [code, message] = signal.aborted
      ? ["timeout", `no answer within ${timeout} ms`]
      : uncertain
      ? ["network", `the connection failed: ${explain(error)}`]
      : ["credentials-failed", `getting credentials failed: ${explain(error)}`];
    return { fault: { code, message, uncertain, clears: signal.aborted ? "later" : undefined } };
  } finally {
    release();
  }
}

/** Text from outside, made safe to log: no credential, no control character, and short. */
function tidy(text: string, secrets: readonly string[]): string {
  const line = redact(text, secrets).replace(/[\p{Cc}\s]+/gu, " ").trim();
  return line.length > 500 ? line.slice(0, 500) + "…" : line;
}

/** Runs attempts until one succeeds, or until another would be unsafe, useless or too many. */
export async function withRetries<T>(
  settings: Settings,
  { signal, idempotency }: RetryOptions,
  run: (attempt: Attempt) => Promise<Outcome<T>>,
): Promise<T> {
  const secrets: string[] = [];
  let uncertain = false; // A later refusal does not undo an earlier attempt.
  for (let count = 0;; count++) {
    const outcome = await tryOnce(settings, signal, secrets, run);
    if (!outcome.fault) return outcome.value;
    const { code, status, retryAfter, message, clears } = outcome.fault;
    uncertain ||= !!outcome.fault.uncertain;
    const isAborted = code === ABORTED.code && !status;
    const mayRetry = outcome.fault.uncertain ? !!idempotency && !isAborted : clears === "soon";
    // Asking sooner than the provider said would only be refused again.
    if (mayRetry && count < settings.retries && (retryAfter ?? 0) <= settings.maxRetryDelay) {
      const backOff = Math.min(500 * 2 ** count * (1 + Math.random()) / 2, settings.maxRetryDelay);
      await sleep(retryAfter ?? backOff, signal).catch(() => {}); // The next attempt reports an abort.
      continue;
    }
    const label = [status, tidy(code, secrets)].filter(Boolean).join(" ");
    const warning = uncertain ? "; the outcome is unknown, so the message may have been sent" : "";
    throw new SendError(
      tidy(code, secrets),
      `${settings.name}: ${tidy(message, secrets)} (${label})${warning}`,
      {
        status,
        retryAfter,
        outcome: uncertain ? "unknown" : "rejected",
        retryable: (mayRetry || !!clears) && (!uncertain || idempotency === "callers"),
        cause: isAborted ? signal?.reason : undefined,
      },
    );
  }
}
