// Bounces that are written for people. Each server has its own wording, but nearly all list the
// failed addresses, each before its error, and then copy the mail that failed.
import { addIfNew } from "../../values.ts";
import { addressesIn, type Mention } from "./addresses_in.ts";
import type { ReportRecipient } from "./report.ts";
import { hasFailureCode, judge, statusIn } from "./verdict.ts";

/** What a prose bounce is read with. */
export interface ProseContext {
  readonly subject: string;
  /** Addresses that a header of the bounce names as failed. */
  readonly stated: readonly string[];
  /** Its own sender and recipient, who are mentioned but did not fail. */
  readonly bystanders: readonly string[];
  /** The To of the mail that failed. */
  readonly originalTo: readonly string[];
}

/** The copy starts with a header that prose has no reason to hold. */
const START_OF_COPY =
  /^[ \t>|]{0,8}(?:received: +(?:from|by|\()|return-path:|dkim-signature:|mime-version:|x-received:)/im;
/** A line about the mail that failed, or about whom to ask for help. */
const NOT_ABOUT_RECIPIENT =
  /^[\s>|]*(?:(?:from|sender|reply-to|message-id|references|in-reply-to|subject|return-path)\s*:|mail from)/i;
/** Those words, or the like, just before an address. */
const ROLE_BEFORE = /(?:\bfrom|\bsender|\bcontact|message-id|\bid)["\s:=<[(]{1,5}$/i;
const HELPER_ADDRESS = /^(?:postmaster|mailer-daemon|abuse|hostmaster)@/i;
/** What may stand before an address that heads an entry of the list. */
const STARTS_ENTRY =
  /^[\s>*"'<[(-]*(?:(?:rcpt to|(?:final-)?recipient(?: address)?)\s*:[\s<[]*)?$/i;
const SAYS_DELAYED =
  /\b(?:is|been|was|temporarily) delayed|has not (?:yet )?been delivered yet|not yet been delivered|will (?:be retried|retry|keep trying|continue (?:to try|trying))|(?:only a|just a) (?:temporary|warning)|warning (?:message )?only|attempts will continue|not need to resend|still being retried/i;
const SUBJECT_SAYS_DELAYED = /\b(?:delay|delayed|warning)\b/i;
/** No bounce explains itself at more length, and the limit bounds every search below. */
const LONGEST_PROSE = 64 * 1024;
const LONGEST_ENTRY = 1000;

/** Parts a bounce's text into its own words and the copy of the mail that failed. */
export function splitAtCopy(text: string): { prose: string; copy: string } {
  const start = START_OF_COPY.exec(text)?.index ?? text.length;
  return { prose: text.slice(0, Math.min(start, LONGEST_PROSE)), copy: text.slice(start) };
}

function textBefore(prose: string, { index }: Mention): string {
  const before = prose.slice(Math.max(0, index - 200), index);
  return before.slice(before.lastIndexOf("\n") + 1);
}

/** The mentions of addresses that failed, each address at its first. */
function failedMentions(
  prose: string,
  { stated, bystanders, originalTo }: ProseContext,
): Mention[] {
  const among = (list: readonly string[]): (mention: Mention) => boolean => {
    const addresses = new Set(list.map((address) => address.toLowerCase()));
    return ({ address }) => addresses.has(address.toLowerCase());
  };
  const isBystander = among(bystanders);
  const wasAddressed = among(originalTo);
  const all = addressesIn(prose);
  const candidates = all.filter((mention) => {
    const before = textBefore(prose, mention);
    const isOther = isBystander(mention) || HELPER_ADDRESS.test(mention.address);
    return (!isOther || wasAddressed(mention)) && !NOT_ABOUT_RECIPIENT.test(before) &&
      !ROLE_BEFORE.test(before);
  });
  const listed = candidates.filter((mention) => STARTS_ENTRY.test(textBefore(prose, mention)));
  // From the best evidence to the weakest. Outside a list, only the first is taken.
  const choices = [
    all.filter(among(stated)),
    listed,
    candidates.filter(wasAddressed).slice(0, 1),
    candidates.slice(0, 1),
  ];
  const seen = new Set<string>();
  return (choices.find((list) => list.length) ?? []).filter(({ address }) =>
    addIfNew(seen, address.toLowerCase())
  );
}

/** The paragraph that has a server's code; else the first that has some words beside the address. */
function diagnosticIn(entry: string, address: string): string | undefined {
  const paragraphs = entry.split(/\n\s*\n/).map((text) =>
    text.replace(address, "").replace(/^[\s<>:."'\])]+/, "")
  );
  return paragraphs.find(hasFailureCode) ?? paragraphs.find((text) => /\w \w/.test(text));
}

/** The recipients of a bounce in prose. */
export function proseRecipients(prose: string, context: ProseContext): ReportRecipient[] {
  const isDelayed = SAYS_DELAYED.test(prose.replace(/\s+/g, " ")) ||
    SUBJECT_SAYS_DELAYED.test(context.subject);
  const action = isDelayed ? "delayed" : "failed";
  let mentions = failedMentions(prose, context);
  const sole = context.originalTo.length === 1 ? context.originalTo : [];
  if (context.stated.length > mentions.length || !mentions.length) {
    mentions = (context.stated.length ? context.stated : sole).map((address) => ({
      address,
      index: prose.length,
    }));
  }
  const opening = prose.slice(0, Math.min(mentions[0]?.index ?? 0, LONGEST_ENTRY));
  return mentions.map(({ address, index }, at) => {
    const entry = prose.slice(index, mentions[at + 1]?.index).slice(0, LONGEST_ENTRY);
    // With one recipient, the error may stand anywhere. With several, each has only its own.
    const about = mentions.length === 1 && !hasFailureCode(entry) && hasFailureCode(prose)
      ? prose
      : entry;
    const diagnostic = diagnosticIn(about, address);
    const status = statusIn(diagnostic ?? "");
    return judge({
      address,
      action,
      status: status?.startsWith("2") ? undefined : status,
      diagnostic,
      prose: opening + entry,
    });
  });
}
