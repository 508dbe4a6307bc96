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
  /** The fault behind this one. */
  cause?: unknown;
}

/** A send that failed. `code` is the provider's own, or one from docs/errors.md. */
export class SendError extends MimeError {
  /** The class name, kept through minification. */
  override name = "SendError";
  /** The provider's HTTP status; `undefined` if there was no reply. */
  readonly status: number | undefined;
  /** `rejected`: it was certainly not sent. `unknown`: it may have been. */
  readonly outcome: "rejected" | "unknown";
  /** Whether the same call may succeed later, and cannot send the message twice. */
  readonly retryable: boolean;
  /** The wait that the provider asked for, in milliseconds. */
  readonly retryAfter: number | undefined;
  /** Recipients who were accepted before the fault, where each takes a call of its own. */
  readonly accepted: readonly string[];

  /** Makes the error; a `Sender` of your own can throw it too. */
  constructor(code: string, message: string, details: SendErrorDetails = {}) {
    super(code, message, details.cause === undefined ? {} : { cause: details.cause });
    this.status = details.status;
    this.outcome = details.outcome ?? "rejected";
    this.retryable = details.retryable ?? false;
    this.retryAfter = details.retryAfter;
    this.accepted = details.accepted ?? [];
  }
}
