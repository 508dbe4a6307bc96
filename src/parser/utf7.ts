import { utf8 } from "../bytes.ts";
import { decodeBase64 } from "../encoders/base64_decode.ts";
import { decodeWith, runtimeDecoder } from "../plugins/charsets/runtime_decoder.ts";

/** Whether a label names UTF-7, which Exchange writes bounces in and no runtime decodes. */
export function isUtf7(label: string): boolean {
  return /utf-?7$/i.test(label);
}

/** Decodes UTF-7 (RFC 2152) that has been read as ASCII. */
export function decodeUtf7(text: string): string {
  const decoder = runtimeDecoder("utf-16be")!;
  return text.replace(/\+([A-Za-z\d+/]*)-?/g, (_, digits: string) => {
    const bytes = decodeBase64(utf8(digits));
    return digits ? decodeWith(decoder, bytes.subarray(0, bytes.length & ~1)) : "+";
  });
}
