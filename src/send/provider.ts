/** What a provider can be asked for beside sending. */
export type Feature =
  | "idempotencyKey"
  | "tags"
  | "metadata"
  | "sendAt"
  | "track"
  | "providerOptions";

/** What is fixed about a provider. */
export interface Provider {
  /** Starts its errors. */
  readonly name: string;
  /** The names of its own options. */
  readonly options: readonly string[];
  /** What to do in place of options that it does not have. */
  readonly advice?: Readonly<Record<string, string>>;
  /** Left out for one that makes no HTTP request. */
  readonly baseUrl?: string;
  readonly maxSize: number;
  readonly maxRecipients: number;
  /** The halves of an explicit envelope that it takes. */
  readonly envelope?: readonly ("from" | "to")[];
  /** Whether the envelope's sender may be `<>`. */
  readonly takesNullSender?: boolean;
  /** The send options that it can honour. */
  readonly features?: readonly Feature[];
  readonly asciiAddressesOnly?: boolean;
  /** Whether a send with this entry of `providerOptions` only pretends. */
  isTestMode?(own: Readonly<Record<string, unknown>>): boolean;
}
