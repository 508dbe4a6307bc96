// The lines with which a client opens a quotation: a rule, a block of fields, or an attribution.
import { attributionAt, strengthOf } from "./attribution.ts";
import { headerBlockAt } from "./header_block.ts";
import { nextFilled, type ReplyLine } from "./reply_lines.ts";
import { bareWords, finderOf } from "./words.ts";

/** Where a quotation opens. */
export interface Opener {
  readonly start: number;
  /** The line after it. */
  readonly end: number;
  /** `fields` is a block of them with no rule above, as a person might paste too. */
  readonly kind: "forward" | "fields" | "reply";
}

const PLAIN_RULE = /^[-_=*—–─]{3,}$/;
const RULE_WITH_WORDS = /^[-_=*#—–─]{2,} ?(\p{L}.*?) ?[-_=*#—–─]{2,}$/u;
const MOST_WORDS = 8;

const findOriginal = finderOf("original");
const findForwarded = finderOf("forwarded");

/** "-----Original Message-----", Zoho's attribution between dashes, or "Begin forwarded message:". */
function labelAt(lines: readonly ReplyLine[], start: number): Opener | undefined {
  const { bare } = lines[start];
  const inRule = RULE_WITH_WORDS.exec(bare)?.[1];
  if (!inRule && !/[:：]$/.test(bare)) return undefined;
  const words = bareWords(inRule ?? bare);
  const below = nextFilled(lines, start + 1);
  const fieldsEnd = headerBlockAt(lines, below, true);
  const hasSupport = fieldsEnd !== undefined || lines[below]?.role === "marked";
  const end = fieldsEnd ?? start + 1;
  const count = words.split(" ").length;
  if (
    findForwarded(words) && (inRule || (count <= 4 && hasSupport && !/\b(?:the|see)\b/.test(words)))
  ) {
    return { start, end, kind: "forward" };
  }
  if (!inRule) return undefined;
  // With other words, such as "--- Error log ---", only what follows can tell.
  const isOpener = (count <= MOST_WORDS && (findOriginal(words) || fieldsEnd !== undefined)) ||
    strengthOf(inRule) === "sure" || (count <= 3 && /^-{4}/.test(bare) && hasSupport);
  return isOpener ? { start, end, kind: "reply" } : undefined;
}

function unruledAt(
  lines: readonly ReplyLine[],
  start: number,
  isUnderRule: boolean,
): Opener | undefined {
  const { bare, role } = lines[start] ?? {};
  if (!bare || role === "marked" || role === "literal") return undefined;
  const fieldsEnd = headerBlockAt(lines, start, isUnderRule);
  if (fieldsEnd !== undefined) {
    return { start, end: fieldsEnd, kind: isUnderRule || role === "header" ? "reply" : "fields" };
  }
  const label = labelAt(lines, start);
  const end = label ? undefined : attributionAt(lines, start)?.end;
  return end === undefined ? label : { start, end, kind: "reply" };
}

/** The opener that starts at a line, if one does. A plain rule belongs to the opener below it. */
export function openerAt(lines: readonly ReplyLine[], start: number): Opener | undefined {
  const { bare, role } = lines[start];
  if (role === "literal" || !PLAIN_RULE.test(bare)) return unruledAt(lines, start, false);
  const below = unruledAt(lines, nextFilled(lines, start + 1), true);
  return below && { ...below, start };
}
