// The one reading of a server's code and words. People delete addresses on it, so doubt is `other`.
import { replyCodesIn, statusesIn } from "./codes.ts";
import { anyPhrase, plainWords } from "./phrases.ts";
import { endsWriting, type Refusal, type RefusalReason } from "./refusal.ts";
import { AFTER_CONTENT, PHRASES, REASON_BY_STATUS } from "./tables.ts";

/** What a server, or a report of it, says of a failure. */
export interface Statement {
  /** A field that is meant to hold the status. */
  readonly status?: string;
  readonly diagnostic?: string;
  /** Words around it, which count only where the others give no reason. */
  readonly context?: string;
}

/** What a statement means. */
export interface Reading extends Omit<Refusal, "address"> {
  /** What its codes say; `undefined` if it has none. */
  readonly severity: "temporary" | "permanent" | undefined;
}

const LONGEST_DIAGNOSTIC = 500;
/** No server explains itself at more length, and the limit bounds every search. */
const LONGEST_READ = 4000;
const TESTS = /* @__PURE__ */ PHRASES.map(([reason, list]) => ({ reason, says: anyPhrase(list) }));
const cameAfterContent = /* @__PURE__ */ anyPhrase(AFTER_CONTENT);

/** An address, a URL or a host's name, whose letters say nothing: think of `spam@blocked.example`. */
function isName(word: string): boolean {
  return /@|:\/\/|[a-z\d]\.[a-z][\w-]+\.[a-z]{2}|\.(?:com|net|org|example)\b/i.test(word);
}

function reasonOfWords(text: string): RefusalReason | undefined {
  const pieces = text.slice(0, LONGEST_READ).split(/[\s<>()[\];,]+/);
  // A reply of several lines repeats its codes in the middle of its sentences.
  const isCode = (word: string): boolean => /^[45]\d\d(-[\d.]*)?$|^[45]\.\d\.\d+$/.test(word);
  const words = plainWords(pieces.filter((word) => !isName(word) && !isCode(word)).join(" "));
  return TESTS.find(({ says }) => says(words))?.reason;
}

function reasonOfStatus(status: string | undefined): RefusalReason | undefined {
  return status && (REASON_BY_STATUS[status.slice(2)] ?? REASON_BY_STATUS[status[2]]);
}

/** A relay often reports a vague `5.0.0` of its own, beside the exact status that it was given. */
function mostExact(statuses: string[]): string | undefined {
  return statuses.find((status) => !status.endsWith(".0")) ??
    statuses.find((status) => !status.endsWith(".0.0")) ?? statuses[0];
}

/** Words are more exact than codes, which many servers choose carelessly. */
function weigh(
  byWords: RefusalReason | undefined,
  byCodes: (RefusalReason | undefined)[],
): RefusalReason | undefined {
  const otherCause = byCodes.find((reason) => reason && reason !== "address");
  if (byWords === "other") return otherCause ?? "other";
  if (byWords && byWords !== "address") return byWords;
  // "User unknown" under a code for policy is how some servers hide a block.
  if (byWords && otherCause === "policy") return "other";
  return otherCause ?? byWords ?? byCodes.find(Boolean);
}

/**
 * Whether "user unknown" may be a filter's excuse, as at Japan's phone companies: the server knew the
 * user until it saw the content, or its status says that the mailbox is there.
 */
function mayBeExcuse(statuses: string[], text: string): boolean {
  if (statuses.some((status) => reasonOfStatus(status) === "address")) return false;
  return statuses.includes("5.2.0") || cameAfterContent(plainWords(text));
}

/** Reads a failure. A temporary one is never the address's fault. */
export function readFailure({ status = "", diagnostic = "", context = "" }: Statement): Reading {
  const said = diagnostic.slice(0, LONGEST_READ);
  const statuses = statusesIn(`${status} ${said}`).filter((each) => each[0] !== "2");
  const exact = mostExact(statuses);
  const [code] = replyCodesIn(said);
  const classes = [statuses[0]?.[0], exact?.[0], code?.[0]].filter(Boolean);
  const isTemporary = classes.includes("4");
  const found = weigh(reasonOfWords(said), statuses.map(reasonOfStatus)) ?? reasonOfWords(context);
  const isUnsafe = found === "address"
    ? isTemporary || mayBeExcuse(statuses, `${said} ${context.slice(0, LONGEST_READ)}`)
    : isTemporary && found === "suppressed";
  const words = said.replace(/[\p{Cc}\s]+/gu, " ").trim().slice(0, LONGEST_DIAGNOSTIC);
  return {
    reason: isUnsafe ? "other" : found ?? "other",
    ...exact && { status: exact },
    ...words && { diagnostic: words },
    severity: isTemporary ? "temporary" : classes.length ? "permanent" : undefined,
  };
}

/** A recipient's refusal, from a server's words. `reason` is for a provider whose own code tells it. */
export function refusalOf(address: string, diagnostic: string, reason?: RefusalReason): Refusal {
  const { severity: _, ...reading } = readFailure({ diagnostic });
  return { address, ...reading, reason: reason ?? reading.reason };
}

/**
 * Reads a delivery that has been given up. It is `permanent` if trying again will not mend it, which
 * one that ran out of time does not show. `isStatedPermanent` counts only where there is no code.
 */
export function readBounce(
  statement: Statement,
  isStatedPermanent = false,
): Omit<Refusal, "address"> & { permanent: boolean } {
  const { severity, ...reading } = readFailure(statement);
  const ranOut = reading.reason === "expired" || severity === "temporary";
  return {
    ...reading,
    reason: ranOut && reading.reason === "other" ? "expired" : reading.reason,
    permanent: !ranOut && (severity === "permanent" || endsWriting(reading) || isStatedPermanent),
  };
}

/** Reads a delivery that is still being tried, which says nothing final of the address. */
export function readDelay(statement: Statement): Omit<Refusal, "address"> & { permanent: false } {
  const { severity: _, ...reading } = readFailure(statement);
  const isFinal = endsWriting(reading) || reading.reason === "expired";
  return { ...reading, reason: isFinal ? "other" : reading.reason, permanent: false };
}
