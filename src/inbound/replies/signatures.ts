// What a client adds under the writer's words. "Thanks, Ann" is the writer's own.
import type { ReplyLine } from "./reply_lines.ts";
import { bareWords, finderOf } from "./words.ts";

/** A stock line names one of these, which "Sent from my bank" does not. */
const DEVICES = [
  ...["iphone", "ipad", "ios", "android", "blackberry", "galaxy", "samsung", "huawei", "xiaomi"],
  ...["pixel", "xperia", "windows", "outlook", "gmail", "yahoo", "proton", "typeapp", "bluemail"],
  ...["smartphone", "phone", "mobile", "tablet", "device", "mail", "courrier", "correo", "posta"],
  ...["handy", "gerät", "téléphone", "appareil", "móvil", "teléfono", "celular", "telefon", "手机"],
];
/** The small words that stock lines have besides. */
const JOINERS = [
  ...["for", "on", "an", "secure", "email", "cell", "app", "wireless", "für", "gesendet", "pour"],
  ...["para", "per", "voor", "dla", "для", "saya", "傳送", "发送", "나의", "내"],
];
const LINK = /[<([]?https?:\S+/g;
const POSTSCRIPT = /^P\.? ?P?\.?S\b/i;
const LIST_FOOTER = / mailing list\b/i;
const MOST_LINES = 15;

const findSentFrom = finderOf("sentFrom");

/** Whether a line is "Sent from my phone" or its like, and nothing more. */
function isStockLine({ bare, role }: ReplyLine): boolean {
  if (role === "literal" || bare.length > 120) return false;
  const text = bare.replace(LINK, "").trim();
  const words = bareWords(text);
  const phrase = findSentFrom(words);
  if (!phrase || /[?!]|\. |\d{5}/.test(text)) return false;
  if (phrase === "get" && !words.startsWith("get outlook")) return false;
  const others = words.replace(phrase, " ").split(" ").filter(Boolean);
  const isDevice = (word: string): boolean => DEVICES.some((device) => word.startsWith(device));
  const names = bareWords(text.match(/(?<= )[\p{Lu}\d]\S*/gu)?.join(" ") ?? "").split(" ");
  const isStock = (word: string): boolean =>
    isDevice(word) || JOINERS.includes(word) || names.includes(word);
  return others.length <= 9 && others.some(isDevice) && others.every(isStock);
}

/** Whether a line asks or tells something, as a name, a title or an address does not. */
function isSentence({ bare }: ReplyLine): boolean {
  const count = bare.split(" ").filter((word) => /^\p{Ll}+[.,!?]?$/u.test(word)).length;
  return /[?？。]$/.test(bare) || count >= (/[.!]$/.test(bare) ? 3 : 6);
}

/** Where the signature in a run of the writer's lines starts; its length if it has none. */
function signatureStart(run: readonly ReplyLine[]): number {
  const isDelimiter = ({ bare, role }: ReplyLine): boolean => bare === "--" && role !== "literal";
  const exact = run.findIndex((line) => isDelimiter(line) && line.text === "-- ");
  if (exact >= 0) return exact;
  // Relays and HTML lose the space. But people part their own words with "--" too, and type inside
  // a client's box for the signature, so these count only above a few lines with no sentence.
  const start = run.findIndex((line, index) =>
    isDelimiter(line) || line.role === "signature" ||
    (/^_{2,}$/.test(line.bare) && LIST_FOOTER.test(run[index + 1]?.bare ?? ""))
  );
  if (start < 0) return run.length;
  const below = run.slice(start + 1, postscriptAfter(run, start)).filter(({ bare }) => bare);
  const isIntroduced = !!run.slice(0, start).filter(({ bare }) => bare).at(-1)?.bare.endsWith(":");
  const isSignature = !isIntroduced && below.length <= MOST_LINES && !below.some(isDelimiter) &&
    ![run[start], ...below].some((line) => isSentence(line) && !isStockLine(line));
  return isSignature ? start : run.length;
}

function postscriptAfter(run: readonly ReplyLine[], start: number): number {
  const found = run.findIndex(({ bare }, index) => index > start && POSTSCRIPT.test(bare));
  return found < 0 ? run.length : found;
}

/**
 * For each of a run of lines between quotations, whether it is a signature's. With no words above,
 * here or before the run, what stands under a delimiter is the message.
 */
export function findSignature(run: readonly ReplyLine[], hasWordsBefore: boolean): boolean[] {
  const start = signatureStart(run);
  const end = postscriptAfter(run, start);
  const isUnderWords = hasWordsBefore || run.slice(0, start).some(({ bare }) => bare);
  return run.map((line, index) =>
    (isUnderWords && index >= start && index < end) || isStockLine(line)
  );
}
