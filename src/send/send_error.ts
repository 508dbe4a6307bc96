import type { ErrorCode } from "../base/error_codes.ts";
import { MimeError } from "../base/errors.ts";
import type { Refusal } from "../refusals/refusal.ts";

/** What a `SendError` tells beside its code and its text. */
export interface SendErrorDetails {
  /** The provider's HTTP status. */
  status?: number | undefined;
  /** The default is `rejected`. */
  outcome?: "rejected" | "unknown" | undefined;
  /** The default is `false`. */
  retryable?: boolean | undefined;
  /** The wait that the provider asked for, in milliseconds. */
  retryAfter?: number | undefined;
  /** Recipients who were accepted before the fault. */
  accepted?: readonly string[] | undefined;
  /** Recipients who were refused for good before the fault. By default, those of `refusals`. */
  rejected?: readonly string[] | undefined;
  /** Why they were refused. One that is left out has the reason `other`. */
  refusals?: readonly Refusal[] | undefined;
  /** The field or the option at fault. */
  field?: string | undefined;
  /** The fault behind this one. */
  cause?: unknown;
}

/** A refusal for each of `rejected`, in that order. */
export function refusalsFor(
  rejected: readonly string[],
  known: readonly Refusal[] = [],
): Refusal[] {
  const byAddress = new Map(known.map((refusal) => [refusal.address, refusal]));
  return rejected.map((address) => byAddress.get(address) ?? { address, reason: "other" });
}

/** A send that failed. `code` is the provider's own, or one from docs/errors.md. */
export class SendError extends MimeError {
  /** The class name, kept through minification. */
  override name = "SendError";
  /** The provider's HTTP status; `undefined` if there was no reply. */
  readonly status: number | undefined;
  /** `rejected`: nobody got it, apart from those in `accepted`. `unknown`: others may have. */
  readonly outcome: "rejected" | "unknown";
  /** Whether a later call may succeed without sending twice, if it leaves out `accepted`. */
  readonly retryable: boolean;
  /** The wait that the provider asked for, in milliseconds. */
  readonly retryAfter: number | undefined;
  /** Recipients who have the mail, where a sender serves them one by one. */
  readonly accepted: readonly string[];
  /** Recipients who were refused for good. Their addresses may still be good: see `refusals`. */
  readonly rejected: readonly string[];
  /** Why, for each of `rejected`. */
  readonly refusals: readonly Refusal[];

  /** Makes the error; a `Sender` of your own can throw it too. */
  constructor(code: ErrorCode, message: string, details: SendErrorDetails = {}) {
    super(code, message, { cause: details.cause, field: details.field });
    this.status = details.status;
    this.outcome = details.outcome ?? "rejected";
    this.retryable = details.retryable ?? false;
    this.retryAfter = details.retryAfter;
    this.accepted = details.accepted ?? [];
    this.rejected = details.rejected ?? details.refusals?.map(({ address }) => address) ?? [];
    this.refusals = refusalsFor(this.rejected, details.refusals);
  }
}

/** What an error means for other sends, which only `failover` and `sendMany` ask. */
export interface Consequences {
  /** No other sender may be tried, as after a dry run. */
  readonly endsFailover?: boolean;
  /** The next message would meet the same fault, as with a wrong login. */
  readonly hitsEveryMessage?: boolean;
  /** The message was not even tried, after such a fault. */
  readonly wasNotTried?: boolean;
}

const consequences = new WeakMap<SendError, Consequences>();

/** What is known of an error's consequences. */
export function consequencesOf(error: unknown): Consequences {
  return consequences.get(error as SendError) ?? {};
}

/** Notes more consequences of an error, and gives it back. */
export function withConsequences(error: SendError, more: Consequences): SendError {
  consequences.set(error, { ...consequencesOf(error), ...more });
  return error;
}

/** The same error with another text, and with some details changed. */
export function amendError(error: SendError, message: string, more: SendErrorDetails): SendError {
  const rejected = more.refusals ? undefined : error.rejected;
  const details = { ...error, cause: error.cause, rejected, ...more };
  return withConsequences(new SendError(error.code, message, details), consequencesOf(error));
}

/** A fault in the mail itself as a `SendError`, since nothing was sent. Anything else stays as it is. */
export function asSendError(error: unknown, name: string): unknown {
  if (!(error instanceof MimeError) || error instanceof SendError) return error;
  const { code, message, cause, field } = error;
  return new SendError(code, `${name}: ${message}`, { cause, field });
}
