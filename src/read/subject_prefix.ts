// "Re:" and "Fwd:" are added once. Clients write them in their users' languages, and those count.
import { oneLine } from "../base/text.ts";
import type { FieldList } from "../headers/field_list.ts";

/** A prefix as we write it, and as others do, in lower case. */
export interface Prefix {
  readonly ours: string;
  readonly others: readonly string[];
}

/** The prefixes of a reply. */
export const REPLY_PREFIX: Prefix = {
  ours: "Re:",
  others: [
    ...["re", "aw", "sv", "vs", "antw", "antwort", "res", "r", "rif", "odp", "ynt", "vá", "atb"],
    ...[
      "απ",
      "σχετ",
      "отв",
      "ответ",
      "השב",
      "رد",
      "ตอบกลับ",
      "回复",
      "回覆",
      "答复",
      "返信",
      "회신",
    ],
  ],
};

/** The prefixes of a forward. */
export const FORWARD_PREFIX: Prefix = {
  ours: "Fwd:",
  others: [
    ...["fw", "fwd", "wg", "tr", "rv", "enc", "vb", "vl", "doorst", "i", "pd", "ilt", "i̇lt"],
    ...["πρθ", "пересл", "הועבר", "转发", "轉寄", "転送", "전달"],
  ],
};

/** A word, perhaps a count as in "Re[2]", and a colon, which may be a wide one. */
const FIRST_WORD = /^([^\s:\uff1a[(]+) ?(?:\[\d+\]|\(\d+\))? ?[:\uff1a]/;

/** Whether a subject starts with a prefix of this kind. */
export function hasPrefix(subject: string, { others }: Prefix): boolean {
  return others.includes(FIRST_WORD.exec(subject)?.[1].toLowerCase() ?? "");
}

/** The original's subject on one line, with the prefix unless it has one of that kind. */
export function prefixedSubject(original: FieldList, prefix: Prefix): string {
  const subject = oneLine(original.first("subject")?.text() ?? "").trim();
  return hasPrefix(subject, prefix) ? subject : `${prefix.ours} ${subject}`.trim();
}
