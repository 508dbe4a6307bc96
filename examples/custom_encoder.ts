// Registers Ascii85, the encoding of PostScript, PDF and btoa, and prints a part that uses it:
//   deno run examples/custom_encoder.ts
import { defaultRegistry, type EncodeContext, MimeApplication, type Plugin } from "../mod.ts";

/** Each four bytes become five digits in base 85, written from "!" on. */
const FIRST_DIGIT = "!".charCodeAt(0);
const HIGHEST_DIGIT = "u";

function encodeGroup(bytes: Uint8Array): string {
  let value = 0;
  for (let i = 0; i < 4; i++) value = value * 256 + (bytes[i] ?? 0);
  let digits = "";
  for (let i = 0; i < 5; i++) {
    digits = String.fromCharCode(FIRST_DIGIT + value % 85) + digits;
    value = Math.floor(value / 85);
  }
  return digits.slice(0, bytes.length + 1); // A short last group needs one digit more than its bytes.
}

function decodeGroup(digits: string): number[] {
  let value = 0;
  for (const digit of digits.padEnd(5, HIGHEST_DIGIT)) {
    value = value * 85 + digit.charCodeAt(0) - FIRST_DIGIT;
  }
  return [24, 16, 8, 0].map((shift) => (value >>> shift) & 255).slice(0, digits.length - 1);
}

function encode(bytes: Uint8Array, { maxLineLength }: EncodeContext): Uint8Array {
  const bytesPerLine = Math.floor(maxLineLength / 5) * 4;
  let text = "";
  for (let at = 0; at < bytes.length; at += 4) {
    if (at > 0 && at % bytesPerLine === 0) text += "\n"; // The writer makes this the policy's line end.
    text += encodeGroup(bytes.subarray(at, at + 4));
  }
  return new TextEncoder().encode(text);
}

function decode(encoded: Uint8Array): Uint8Array {
  // Other encoders write "z" for four zero bytes.
  const digits = new TextDecoder().decode(encoded).replace(/\s/g, "").replaceAll("z", "!!!!!");
  return Uint8Array.from((digits.match(/.{1,5}/g) ?? []).flatMap(decodeGroup));
}

/** The `x-ascii85` transfer encoding. */
export const ascii85: Plugin = {
  name: "ascii85",
  encoders: [{ name: "x-ascii85", encode, decode }],
};

if (import.meta.main) {
  const registry = defaultRegistry.clone().use(ascii85);
  console.log(new MimeApplication("Cat", { encoder: "x-ascii85", registry }).toString());
}
