// Whether a failure is for good. People suppress addresses on its word, so doubt means no.
import type { ReportRecipient } from "./report.ts";

/** RFC 3463, and not a part of an IP address or of a version. */
const STATUS = /(?<![\w.]|version |Postfix )[245]\.\d\.\d{1,3}(?!\w|\.\d|\/)/;
/** An SMTP reply's code, and not a port, a size or a part of an address. */
const REPLY_CODE =
  /(?<=^|[\s:;("'[<])(?<!port )([45])[0-5]\d(?=[\s:)\]>,-]|$)(?! ?(?:bytes|kb|mb))/i;
const SAYS_PERMANENT = new RegExp(
  [
    "permanent",
    "(?:unknown|no such|invalid) (?:user|recipient|mailbox|address)|user unknown",
    "(?:does not|doesn't) (?:exist|have an? \\S{1,253} account)",
    "(?:user|recipient|address|name) (?:was |is )?not (?:found|recognized|listed)",
  ].join("|"),
  "i",
);
const LONGEST_DIAGNOSTIC = 500;

/** The first status in some text. */
export function statusIn(text: string): string | undefined {
  return STATUS.exec(text)?.[0];
}

/** Whether some text has a server's code of failure. */
export function hasFailureCode(text: string): boolean {
  return REPLY_CODE.test(text) || /^[45]/.test(statusIn(text) ?? "");
}

/** What is known of one recipient. */
export interface Evidence {
  readonly address: string;
  readonly action: string;
  readonly status?: string;
  readonly diagnostic?: string;
  /** The report's prose, which counts only where there is no code. */
  readonly prose?: string;
}

/** A recipient, with the verdict. One that was given up on after temporary faults is not permanent. */
export function judge(
  { address, action, status, diagnostic = "", prose = "" }: Evidence,
): ReportRecipient {
  const codeClass = status?.[0] ?? REPLY_CODE.exec(diagnostic)?.[1];
  const isForGood = codeClass ? codeClass === "5" : SAYS_PERMANENT.test(`${diagnostic} ${prose}`);
  const recipient: ReportRecipient = {
    address,
    action,
    permanent: action === "failed" && isForGood,
  };
  const words = diagnostic.replace(/\s+/g, " ").trim().slice(0, LONGEST_DIAGNOSTIC);
  if (status) recipient.status = status;
  if (words) recipient.diagnostic = words;
  return recipient;
}
