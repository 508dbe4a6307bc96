import type { RefusalReason } from "../../refusals/refusal.ts";

/** What a report says of one address. */
export interface ReportRecipient {
  /** The address that the mail was sent to. */
  address: string;
  /** The address as the sender wrote it, before any alias or forwarding, if the report gives it. */
  originalAddress?: string;
  /**
   * In a delivery report: `failed`, `delayed`, `delivered`, `relayed` or `expanded`. In a
   * complaint, its type, such as `abuse`. In a receipt, what was done, such as `displayed`.
   */
  action:
    | "failed"
    | "delayed"
    | "delivered"
    | "relayed"
    | "expanded"
    | (string & Record<never, never>);
  /** The status of RFC 3463, such as `5.1.1`, if the report has one. */
  status?: string;
  /** The server's own words, on one line. */
  diagnostic?: string;
  /** For `failed` and `delayed`, whose fault it is. Drop an address only for `address` or `suppressed`. */
  reason?: RefusalReason;
  /** Whether delivery failed in a way that trying again will not mend. The address may still be good. */
  permanent: boolean;
}

/** A bounce, a complaint or a read receipt. Anyone can forge one. */
export interface Report {
  /** What it reports. */
  kind: "delivery" | "complaint" | "receipt";
  /** Whom it is about. It is empty if the report does not say. */
  recipients: ReportRecipient[];
  /** The Message-ID of the mail that it is about, with its angle brackets. */
  originalMessageId?: string;
  /** Whether it was read from prose, rather than from the standard fields. */
  guessed: boolean;
}
