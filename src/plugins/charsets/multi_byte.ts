// The multi-byte charsets for writing. Their tables come from inverting the runtime's decoder on
// first use. Each is cut down to the codes that the standard of its name has, and on which Deno,
// Node, workerd and Python agree, so that a character is written alike everywhere or not at all.
import { LF } from "../../base/ascii.ts";
import { isPrivateUse, REPLACEMENT } from "../../base/text.ts";
import type { Charset } from "../plugin.ts";
import { decodeWith, runtimeDecoder } from "./runtime_decoder.ts";

/** The first and the last of a run of codes. A code is its bytes as one number. */
type CodeRange = readonly [first: number, last: number];

/** Which codes of a runtime's decoder belong to a charset. */
interface Repertoire {
  readonly decoder: string;
  readonly ranges: readonly CodeRange[];
  /** Codes within the ranges that decoders read as different characters, such as the wave dash. */
  readonly disputed?: readonly number[];
  /** Of two codes for one character, the last is usual in Big5, and the first elsewhere. */
  readonly prefersLast?: boolean;
}

const SHIFT_JIS: Repertoire = {
  decoder: "shift_jis",
  ranges: [[0xa1, 0xdf], [0x8140, 0x84be], [0x889f, 0x9ffc], [0xe040, 0xeaa4]],
  disputed: [0x8160, 0x8161, 0x817c, 0x8191, 0x8192, 0x81ca],
};
const JIS_X_0208: Repertoire = {
  decoder: "euc-jp",
  ranges: [[0xa1a1, 0xa8c0], [0xb0a1, 0xf4a6]],
  disputed: [0xa1c1, 0xa1c2, 0xa1dd, 0xa1f1, 0xa1f2, 0xa2cc],
};
const EUC_JP: Repertoire = {
  decoder: "euc-jp",
  ranges: [...JIS_X_0208.ranges, [0x8ea1, 0x8edf], [0x8fa2af, 0x8fa2b6], [0x8fa2b8, 0x8fede3]],
  disputed: JIS_X_0208.disputed,
};
const EUC_KR: Repertoire = {
  decoder: "euc-kr",
  ranges: [[0xa1a1, 0xfdfe]],
  disputed: [0xa2e6, 0xa2e7, 0xa4d4],
};
const BIG5: Repertoire = {
  decoder: "big5",
  ranges: [[0xa140, 0xa3bf], [0xa440, 0xc67e], [0xc940, 0xf9d5]],
  disputed: [
    ...[0xa145, 0xa14e, 0xa15a, 0xa1c2, 0xa1c3, 0xa1c5, 0xa1e3, 0xa1f2, 0xa1f3, 0xa1fe],
    ...[0xa240, 0xa241, 0xa242, 0xa244, 0xa246, 0xa247],
  ],
  prefersLast: true,
};
const GB2312: Repertoire = {
  decoder: "gb18030",
  ranges: [
    ...[[0xa1a1, 0xa1fe], [0xa2b1, 0xa2e2], [0xa2e5, 0xa6d8], [0xa7a1, 0xa8ba]] as const,
    ...[[0xa8c5, 0xa9ef], [0xb0a1, 0xf7fe]] as const,
  ],
  disputed: [0xa1a4, 0xa1aa],
};
/** The 2005 and 2022 editions of GB 18030 gave the codes that are left out here new meanings. */
const GBK: Repertoire = {
  decoder: "gb18030",
  ranges: [[0x8140, 0xa6d8], [0xa6e0, 0xa988], [0xa996, 0xfe4f]],
  disputed: [0xa2e3, 0xa3a0, 0xa6ec, 0xa6ed, 0xa6f3, 0xa8bc, 0xa8bf],
};
const GB18030: Repertoire = {
  decoder: "gb18030",
  ranges: [...GBK.ranges, [0xa989, 0xa995], [0xfe50, 0xfe9f]],
  disputed: [
    ...[0xa3a0, 0xa6ec, 0xa6ed, 0xa6f3, 0xa8bc, 0xfe59, 0xfe61, 0xfe66, 0xfe67, 0xfe6d, 0xfe7e],
    ...[0xfe90, 0x8135f437],
  ],
};

/** Only these charsets have trail bytes below 0xA1. */
const LOW_TRAILS = [SHIFT_JIS, BIG5, GBK, GB18030];
/** How many four-byte codes GB 18030 has below U+10000, and the number of its code for that. */
const GB_BASIC_CODES = 39_420;
const GB_FIRST_ASTRAL = 189_000;
/** How many pairs of a high byte and a digit there are. */
const GB_PAIRS = 126 * 10;

/** The four-byte code of GB 18030 with this number: two pairs of a high byte and a digit. */
function fourByteCode(index: number): number {
  const pair = (count: number): number => (0x81 + Math.floor(count / 10)) * 256 + 0x30 + count % 10;
  return pair(Math.floor(index / GB_PAIRS)) * 0x10000 + pair(index % GB_PAIRS);
}

function codesOf(repertoire: Repertoire): number[] {
  const lowestTrail = LOW_TRAILS.includes(repertoire) ? 0x40 : 0xa1;
  const codes = [];
  for (const [first, last] of repertoire.ranges) {
    for (let code = first; code <= last; code++) {
      const trail = code % 256;
      if (trail >= lowestTrail && trail !== 0x7f && trail !== 0xff) codes.push(code);
    }
  }
  for (let index = 0; repertoire === GB18030 && index < GB_BASIC_CODES; index++) {
    codes.push(fourByteCode(index));
  }
  return codes.filter((code) => !repertoire.disputed?.includes(code));
}

/** Appends a code's bytes, the highest first. */
function pushCode(bytes: number[], code: number): void {
  if (code > 255) pushCode(bytes, Math.floor(code / 256));
  bytes.push(code % 256);
}

function invert(repertoire: Repertoire): Map<string, number> {
  const codes = codesOf(repertoire);
  // One call decodes them all, a code a line.
  const lines: number[] = [];
  for (const code of codes) {
    pushCode(lines, code);
    lines.push(LF);
  }
  const decoder = runtimeDecoder(repertoire.decoder);
  const chars = decoder ? decodeWith(decoder, Uint8Array.from(lines)).split("\n") : [];
  const table = new Map<string, number>();
  if (chars.length !== codes.length + 1) return table;
  codes.forEach((code, index) => {
    const char = chars[index];
    const isAssigned = char.length === 1 && char !== REPLACEMENT && !isPrivateUse(char);
    if (isAssigned && (repertoire.prefersLast || !table.has(char))) table.set(char, code);
  });
  return table;
}

const tables = new Map<Repertoire, Map<string, number>>();

function codeFor(char: string, repertoire: Repertoire): number | undefined {
  const point = char.codePointAt(0)!;
  if (point < 128) return point;
  if (point > 0xffff && repertoire === GB18030) {
    return fourByteCode(GB_FIRST_ASTRAL + point - 0x10000);
  }
  if (!tables.has(repertoire)) tables.set(repertoire, invert(repertoire));
  return tables.get(repertoire)!.get(char);
}

function encodeStateless(text: string, repertoire: Repertoire): Uint8Array | undefined {
  const bytes: number[] = [];
  for (const char of text) {
    const code = codeFor(char, repertoire);
    if (code === undefined) return undefined;
    pushCode(bytes, code);
  }
  return Uint8Array.from(bytes);
}

/** The escapes of ISO-2022-JP (RFC 1468). */
const TO_ASCII = 0x1b2842;
const TO_ROMAN = 0x1b284a;
const TO_KANJI = 0x1b2442;
/** Where the Roman set differs from ASCII. */
const ROMAN: Record<string, number> = { "¥": 0x5c, "‾": 0x7e };
/** ESC, SO and SI, which a reader would take for shifts. */
const SHIFTS = ["\x1b", "\x0e", "\x0f"];

function encodeIso2022Jp(text: string): Uint8Array | undefined {
  const bytes: number[] = [];
  let current = TO_ASCII;
  for (const char of text) {
    const code = ROMAN[char] ?? codeFor(char, JIS_X_0208);
    if (code === undefined || SHIFTS.includes(char)) return undefined;
    let needed = code > 255 ? TO_KANJI : TO_ASCII;
    if (char in ROMAN) needed = TO_ROMAN;
    if (needed !== current) pushCode(bytes, needed);
    current = needed;
    pushCode(bytes, code & 0x7f7f); // The EUC-JP code, without its high bits.
  }
  if (current !== TO_ASCII) pushCode(bytes, TO_ASCII);
  return Uint8Array.from(bytes);
}

function stateless(name: string, repertoire: Repertoire): Charset {
  return { name, encode: (text) => encodeStateless(text, repertoire) };
}

/** The built-in charsets for Japanese, Chinese and Korean. */
export const multiByteCharsets: Charset[] = [
  { name: "iso-2022-jp", encode: encodeIso2022Jp },
  stateless("shift_jis", SHIFT_JIS),
  stateless("euc-jp", EUC_JP),
  stateless("euc-kr", EUC_KR),
  stateless("big5", BIG5),
  stateless("gb2312", GB2312),
  stateless("gbk", GBK),
  stateless("gb18030", GB18030),
];
