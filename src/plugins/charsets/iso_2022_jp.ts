// Reads ISO-2022-JP by way of EUC-JP, which has the same characters without the shifts. The
// runtimes' own decoders refuse two shifts in a row, which every joined text has.
import { DEL, ESC, isVisible } from "../../base/ascii.ts";
import { concat, hasTextAt } from "../../base/bytes.ts";

type CharacterSet = "ascii" | "roman" | "kana" | "kanji" | "more kanji";

/** What follows ESC to choose each set (RFC 1468, RFC 2237). */
const SHIFTS: [string, CharacterSet][] = [
  ["(B", "ascii"],
  ["(J", "roman"],
  ["(I", "kana"],
  ["$B", "kanji"],
  ["$@", "kanji"],
  ["$(D", "more kanji"],
];
const EUC_KANA = 0x8e;
const EUC_MORE_KANJI = 0x8f;
const HIGH_BIT = 0x80;
/** A byte that no EUC-JP text has. */
const INVALID = 0xff;

/** A run of text in one set, with the high bits and the prefixes that EUC-JP has for it. */
function toEuc(run: Uint8Array, set: CharacterSet): Uint8Array {
  const bytes: number[] = [];
  let isLead = true;
  for (const byte of run) {
    const isShifted = isVisible(byte) && set !== "ascii" && set !== "roman";
    if (isShifted && set === "kana") bytes.push(EUC_KANA);
    if (isShifted && set === "more kanji" && isLead) bytes.push(EUC_MORE_KANJI);
    if (isShifted) bytes.push(byte | HIGH_BIT);
    else bytes.push(byte > DEL || byte === ESC ? INVALID : byte);
    isLead = !isShifted || !isLead;
  }
  return Uint8Array.from(bytes);
}

/** Decodes ISO-2022-JP, given a decoder for EUC-JP. */
export function decodeIso2022Jp(bytes: Uint8Array, decodeEuc: (run: Uint8Array) => string): string {
  const runs: Uint8Array[] = [];
  let text = "";
  let set: CharacterSet = "ascii";
  let start = 0;
  const endRun = (end: number): void => {
    const run = toEuc(bytes.subarray(start, end), set);
    if (set !== "roman") runs.push(run);
    else {
      // EUC-JP has no codes for the two characters in which this set differs from ASCII.
      text += decodeEuc(concat(runs.splice(0)));
      text += decodeEuc(run).replaceAll("\\", "¥").replaceAll("~", "‾");
    }
  };
  for (let at = bytes.indexOf(ESC); at >= 0; at = bytes.indexOf(ESC, at + 1)) {
    const shift = SHIFTS.find(([code]) => hasTextAt(bytes, at + 1, code));
    if (!shift) continue;
    endRun(at);
    start = at + 1 + shift[0].length;
    set = shift[1];
  }
  endRun(bytes.length);
  return text + decodeEuc(concat(runs));
}
