// Just enough of DER (X.690) to cut keys and signatures into the forms that Web Crypto takes.
import { fromBase64 } from "../base/base64_text.ts";
import { pemSetting } from "../base/settings.ts";

/** One value: its tag, its content, and both with the length between them. */
interface Element {
  readonly tag: number;
  readonly content: Uint8Array;
  readonly whole: Uint8Array;
}

const INTEGER = 0x02;
const SEQUENCE = 0x30;
/** A certificate's first field, if it has one. */
const VERSION = 0xa0;
/** The serial number, the algorithm, the issuer, the dates and the subject (RFC 5280 section 4.1). */
const FIELDS_BEFORE_KEY = 5;
const P256_SIZE = 32;

/** The values that fill some bytes; none if they do not. */
function elementsIn(bytes: Uint8Array): Element[] {
  const elements = [];
  for (let at = 0; at < bytes.length;) {
    // A first byte past 127 counts the bytes that hold the length.
    const isLong = bytes[at + 1] >= 128;
    const start = at + 2 + (isLong ? bytes[at + 1] - 128 : 0);
    const length = isLong
      ? bytes.subarray(at + 2, start).reduce((sum, byte) => sum * 256 + byte, 0)
      : bytes[at + 1];
    const end = start + length;
    if (!(end <= bytes.length)) return [];
    elements.push({
      tag: bytes[at],
      content: bytes.subarray(start, end),
      whole: bytes.subarray(at, end),
    });
    at = end;
  }
  return elements;
}

function membersOf(element: Element | undefined): Element[] {
  return element?.tag === SEQUENCE ? elementsIn(element.content) : [];
}

/** A certificate's public key, as SPKI; `undefined` if the bytes are no certificate. */
export function keyOfCertificate(certificate: Uint8Array): Uint8Array<ArrayBuffer> | undefined {
  const fields = membersOf(membersOf(elementsIn(certificate)[0])[0]);
  return fields[FIELDS_BEFORE_KEY + (fields[0]?.tag === VERSION ? 1 : 0)]?.whole.slice();
}

/** An ECDSA signature as `r` and `s` in 32 bytes each. In DER, either may be shorter, or have a zero in front. */
export function fixedSignature(der: Uint8Array): Uint8Array<ArrayBuffer> | undefined {
  const outer = elementsIn(der);
  const numbers = outer.length === 1 ? membersOf(outer[0]) : [];
  if (numbers.length !== 2) return undefined;
  const fixed = new Uint8Array(2 * P256_SIZE);
  for (const [index, { tag, content }] of numbers.entries()) {
    const digits = content[0] === 0 ? content.subarray(1) : content;
    if (tag !== INTEGER || digits.length > P256_SIZE) return undefined;
    fixed.set(digits, (index + 1) * P256_SIZE - digits.length);
  }
  return fixed;
}

/** The bytes of PEM text, or of its base64 alone; `undefined` if it is neither. */
export function fromPem(text: string): Uint8Array<ArrayBuffer> | undefined {
  const lines = pemSetting(text);
  return fromBase64(/-----BEGIN [A-Z ]+-----([^-]*)/.exec(lines)?.[1] ?? lines);
}
