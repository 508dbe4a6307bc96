// What editors, mailboxes and other systems do to a message when they save it.
import { CR, isSpace, LF } from "../ascii.ts";
import { dataView, latin1, utf8 } from "../bytes.ts";
import { decodeWith, runtimeDecoder } from "../plugins/charsets/runtime_decoder.ts";

/** A file's bytes in a form that the parser can read. */
export interface Readable {
  readonly bytes: Uint8Array;
  /** How the file was saved, if `bytes` had to be converted from that. */
  readonly savedAs?: string;
  /** Whether it was text, so that 8-bit bodies are UTF-8 whatever their labels say. */
  readonly wasText: boolean;
}

const KNOWN_FIELD =
  /(^|\n)(from|to|subject|date|received|message-id|mime-version|content-type|return-path|delivered-to) ?:/i;

function wideEncodingOf(bytes: Uint8Array): string | undefined {
  // The NULs between ASCII letters tell as much as a byte-order mark.
  const shape = latin1(bytes.subarray(0, 8)).replace(/\xff\xfe/, "a\0").replace(/\xfe\xff/, "\0a")
    .replace(/[\n\r -~]/g, "a").replaceAll("\0", "0");
  return {
    a0a0a0a0: "utf-16le",
    "0a0a0a0a": "utf-16be",
    a000a000: "utf-32le",
    "000a000a": "utf-32be",
  }[shape];
}

function decodeWide(bytes: Uint8Array, encoding: string): string {
  if (encoding.startsWith("utf-16")) return decodeWith(runtimeDecoder(encoding)!, bytes);
  const view = dataView(bytes);
  let text = "";
  for (let at = 0; at + 4 <= bytes.length; at += 4) {
    const code = view.getUint32(at, encoding === "utf-32le");
    text += String.fromCodePoint(code > 0x10ffff ? 0xfffd : code);
  }
  return text;
}

/** Converts a file saved as UTF-16 or UTF-32, or with CR or CR CR LF line ends. */
export function makeReadable(input: Uint8Array, wasText: boolean): Readable {
  const wide = input[0] > 0xfd || !input[0] || !input[1] ? wideEncodingOf(input) : undefined;
  let bytes = wide ? utf8(decodeWide(input, wide)) : input;
  let savedAs = wide?.toUpperCase();
  const firstLf = bytes.indexOf(LF);
  const firstLine = bytes.subarray(0, firstLf < 0 ? bytes.length : Math.max(0, firstLf - 1));
  if (firstLf > 1 && bytes[firstLf - 1] === CR && bytes[firstLf - 2] === CR) {
    const doubled = bytes;
    bytes = bytes.filter((byte, i) =>
      byte !== CR || doubled[i + 1] !== CR || doubled[i + 2] !== LF
    );
    savedAs ??= "text with CR CR LF line ends";
  } else if (firstLine.includes(CR) && (firstLf < 0 || firstLf === bytes.length - 1)) {
    const mixed = bytes;
    bytes = bytes.filter((byte, i) => byte !== CR || mixed[i + 1] !== LF)
      .map((byte) => byte === CR ? LF : byte);
    savedAs ??= "text with CR line ends";
  }
  return { bytes, savedAs, wasText: wasText || !!wide };
}

/**
 * Where a message's header starts: after a byte-order mark, an mbox `From `
 * line and, at the top of a file, blank lines that a real header follows.
 */
export function skipPrefix(bytes: Uint8Array, start: number, isTop: boolean): number {
  const textAt = (from: number, length: number): string =>
    latin1(bytes.subarray(from, from + length));
  let at = start;
  while (bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf) at += 3;
  const afterMark = at;
  while (isTop && isSpace(bytes[at])) at++;
  const skippedBlanks = at > afterMark;
  if ((bytes[at] === 70 && bytes[at + 4] === 32) || bytes[at] === 62) {
    // "From :" is an obsolete spelling of the field.
    at += /^>?From (?![ \t]*:)[^\n]*\n(?=[!-9;-~]+[ \t]*:)/.exec(textAt(at, 1000))?.[0].length ?? 0;
  }
  if (!skippedBlanks) return at;
  // A blank first line is also how a message without a header starts.
  const [block] = textAt(at, 8192).split(/\n\r?\n/, 1);
  return /^[!-9;-~]+[ \t]*:/.test(block) && KNOWN_FIELD.test(block) ? at : afterMark;
}
