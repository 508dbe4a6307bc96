/** The part of `TextDecoder` that is the same on every runtime. */
export interface RuntimeDecoder {
  readonly encoding: string;
  decode(bytes?: Uint8Array, options?: { stream: boolean }): string;
}

// Labels seen in mail that the WHATWG Encoding Standard does not list.
const ALIASES: [RegExp, string][] = [
  [/^(cp|windows-)932$/, "shift_jis"],
  [/^euc_?(jp|kr)$/, "euc-$1"],
  [/^iso_?2022_?jp$/, "iso-2022-jp"],
  [/^(cp|ms|windows-)936$|^euc-cn$/, "gbk"],
  [/^(cp|ms)949$|^uhc$/, "euc-kr"],
  [/^(cp|ms|windows-)950$/, "big5"],
  [/^(cp|win(dows)?)-?(874|125\d)$/, "windows-$3"],
  [/^cp5022\d$|^iso-2022-jp-.+/, "iso-2022-jp"],
  [/^(latin|utf)[-_]?(\d|16(le|be)?)$/, "$1-$2"],
  [/^latin-9$/, "iso-8859-15"],
  [/^latin-/, "latin"],
  [/^(iso)?[-_ ]?8859[-_ ]?/, "iso-8859-"],
  [/^mac-?roman$/, "macintosh"],
];

/** The runtime's decoder for a charset label, if it has one. */
export function runtimeDecoder(label: string): RuntimeDecoder | undefined {
  try {
    return new TextDecoder(
      ALIASES.reduce((name, [from, to]) => name.replace(from, to), label.trim().toLowerCase()),
      { ignoreBOM: true },
    );
  } catch {
    return undefined;
  }
}

/** Decodes bytes. Stream mode avoids Node 20's short cut that reads windows-1252 as Latin-1. */
export function decodeWith(decoder: RuntimeDecoder, bytes: Uint8Array): string {
  return decoder.decode(bytes, { stream: true }) + decoder.decode();
}
