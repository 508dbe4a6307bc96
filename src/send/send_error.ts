import type { ErrorCode } from "../error_codes.ts";
import { MimeError } from "../errors.ts";

/** What a `SendError` tells beside its code and its text. */
export interface SendErrorDetails {
  /** The provider's HTTP status. */
  status?: number;
  /** The default is `rejected`. */
  outcome?: "rejected" | "unknown";
  /** The default is `false`. */
  retryable?: boolean;
  /** The wait that the provider asked for, in milliseconds. */
  retryAfter?: number;
  /** Recipients who were accepted before the fault. */
  accepted?: readonly string[];
  /** Recipients who were refused for good before the fault. */
  rejected?: readonly string[];
  /** The field or the option at fault. */
  field?: string;
  /** The fault behind this one. */
  cause?: unknown;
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
  /** Recipients whom such a sender had refused for good before the fault. */
  readonly rejected: readonly string[];

  /** Makes the error; a `Sender` of your own can throw it too. */
  constructor(code: ErrorCode, message: string, details: SendErrorDetails = {}) {
    super(code, message, { cause: details.cause, field: details.field });
    this.status = details.status;
    this.outcome = details.outcome ?? "rejected";
    this.retryable = details.retryable ?? false;
    this.retryAfter = details.retryAfter;
    this.accepted = details.accepted ?? [];
    this.rejected = details.rejected ?? [];
  }
}

/** The same error with another text, and with some details changed. */
export function amendError(error: SendError, message: string, more: SendErrorDetails): SendError {
  return new SendError(error.code, message, { ...error, cause: error.cause, ...more });
}
