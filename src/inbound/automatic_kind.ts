// RFC 3834 section 2, and what servers write in its place.
import { normalizeAddress } from "../headers/address_syntax.ts";
import { withoutComments } from "../headers/syntax.ts";
import { checkMessage, type Message } from "../parts/message.ts";
import { headerAddresses } from "./reports/addresses_in.ts";
import { hasNullSender, isFromDaemon } from "./reports/bounce_signs.ts";
import { readReport } from "./reports/read_report.ts";

/** Headers that only an out-of-office or other automatic answer has. */
const AUTO_REPLY_HEADERS = [
  "x-autoreply",
  "x-autorespond",
  "x-autoresponder",
  "x-auto-reply",
  "x-autoreply-from",
  "x-vacation",
];
/** Exchange's and Gmail's subjects for one. A person's "Out of office next week" has no colon there. */
const AUTO_REPLY_SUBJECT =
  /^(?:auto(?:matic|mated)?[ -]?(?:reply|response)|out of (?:the )?office auto ?reply|auto|automatische antwort|réponse automatique|respuesta automática|risposta automatica|resposta automática|automatisch antwoord|autosvar|自動応答|自動返信|自动回复|自动答复) ?[:：]/i;
const LIST_HEADERS = ["list-id", "list-post", "mailing-list", "x-mailing-list", "x-ml-name"];
/** The values with which Exchange asks for no automatic answer. */
const SUPPRESSES_ANSWERS = /\b(?:all|autoreply|oof)\b/i;
const ROBOT_ADDRESS =
  /^(?:no[-_.]?reply|do[-_.]?not[-_.]?reply|bounces?|owner-[^@]+|[^@]+-(?:request|bounces?|noreply))(?:[+-][^@]*)?@/i;

/** The first word of a header, in lower case. */
function keywordOf({ headers }: Message, name: string): string {
  return /[\w-]+/.exec(withoutComments(headers.get(name) ?? ""))?.[0].toLowerCase() ?? "";
}

function isAutoReply(message: Message): boolean {
  const { headers } = message;
  return keywordOf(message, "auto-submitted") === "auto-replied" ||
    ["precedence", "x-precedence"].some((name) => keywordOf(message, name) === "auto_reply") ||
    AUTO_REPLY_HEADERS.some((name) =>
      headers.has(name) && !["no", "false"].includes(keywordOf(message, name))
    ) ||
    keywordOf(message, "x-apple-action") === "vacation" ||
    AUTO_REPLY_SUBJECT.test(headers.get("subject") ?? "");
}

function isGenerated(message: Message): boolean {
  const [author = ""] = headerAddresses(message, "from");
  return !["", "no"].includes(keywordOf(message, "auto-submitted")) ||
    SUPPRESSES_ANSWERS.test(message.headers.get("x-auto-response-suppress") ?? "") ||
    hasNullSender(message) || isFromDaemon(message) ||
    ROBOT_ADDRESS.test(normalizeAddress(author) ?? "");
}

/**
 * What kind of automatic mail a message is; `undefined` for mail that may be
 * answered automatically. Answering any of these kinds can start a loop.
 *
 * @example
 * ```ts
 * import { parse } from "mimewright";
 * import { automaticKind } from "mimewright/inbound";
 *
 * console.log(automaticKind(parse("From: news@example.com\nPrecedence: bulk\n\nSale!")));
 * // → bulk
 * ```
 */
export function automaticKind(
  message: Message,
): "report" | "auto-reply" | "list" | "bulk" | "generated" | undefined {
  checkMessage(message, "automaticKind");
  const precedence = keywordOf(message, "precedence");
  if (readReport(message)) return "report";
  if (isAutoReply(message)) return "auto-reply";
  if (precedence === "list" || LIST_HEADERS.some((name) => message.headers.has(name))) {
    return "list";
  }
  if (precedence === "bulk" || precedence === "junk" || message.headers.has("list-unsubscribe")) {
    return "bulk";
  }
  return isGenerated(message) ? "generated" : undefined;
}
