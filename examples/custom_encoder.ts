// Registers uuencode as a transfer encoding, and prints a part that uses it:
//   deno run examples/custom_encoder.ts
import { defaultRegistry, MimeApplication, type Plugin } from "../mod.ts";

const BYTES_PER_LINE = 45;

// Zero is written as a backtick, because transports strip spaces from line ends.
const toChar = (bits: number): string => String.fromCharCode((bits & 63 || 64) + 32);
const toBits = (line: string, at: number): number => line.charCodeAt(at) - 32 & 63;

function encode(bytes: Uint8Array): Uint8Array {
  let text = "begin 644 data\n";
  for (let start = 0; start < bytes.length; start += BYTES_PER_LINE) {
    const line = bytes.subarray(start, start + BYTES_PER_LINE);
    text += toChar(line.length);
    for (let i = 0; i < line.length; i += 3) {
      const bits = line[i] << 16 | line[i + 1] << 8 | line[i + 2];
      text += [18, 12, 6, 0].map((shift) => toChar(bits >> shift)).join("");
    }
    text += "\n"; // The writer turns this into the policy's line end.
  }
  return new TextEncoder().encode(text + "`\nend\n");
}

function decode(encoded: Uint8Array): Uint8Array {
  const lines = new TextDecoder().decode(encoded).split(/\r?\n/);
  const bytes: number[] = [];
  for (const line of lines.slice(lines.findIndex((line) => line.startsWith("begin ")) + 1)) {
    if (line === "end") break;
    for (let i = 0; i < toBits(line, 0); i++) {
      const at = 1 + i + Math.floor(i / 3);
      const shift = i % 3 * 2;
      bytes.push(toBits(line, at) << shift + 2 | toBits(line, at + 1) >> 4 - shift);
    }
  }
  return Uint8Array.from(bytes);
}

/** The `x-uuencode` transfer encoding. */
export const uuencode: Plugin = {
  name: "uuencode",
  encoders: [{ name: "x-uuencode", encode, decode }],
};

if (import.meta.main) {
  const registry = defaultRegistry.clone().use(uuencode);
  console.log(new MimeApplication("Cat", { encoder: "x-uuencode", registry }).toString());
}
