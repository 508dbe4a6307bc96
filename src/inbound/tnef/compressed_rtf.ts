// Outlook's compressed RTF (MS-OXRTFCP): literal bytes, and references into a ring of recent output.
import { fromLatin1, latin1 } from "../../base/bytes.ts";
import { fail } from "../../base/errors.ts";
import { Cursor } from "./cursor.ts";

/** What the ring holds at the start, as the format lays down. */
const INITIAL_RING =
  "{\\rtf1\\ansi\\mac\\deff0\\deftab720{\\fonttbl;}{\\f0\\fnil \\froman \\fswiss " +
  "\\fmodern \\fscript \\fdecor MS Sans SerifSymbolArialTimes New RomanCourier{\\colortbl\\red0" +
  "\\green0\\blue0\r\n\\par \\pard\\plain\\f0\\fs20\\b\\i\\u\\tab\\tx";
const RING_SIZE = 4096;
/** A reference of two bytes gives 17 at most, so no true size is more than this many times the input. */
const MOST_GROWTH = 9;
const LARGEST_RTF = 64 * 1024 * 1024;

function expand(input: Uint8Array, output: Uint8Array): number {
  const ring = new Uint8Array(RING_SIZE);
  ring.set(fromLatin1(INITIAL_RING));
  let written = 0;
  const head = (): number => (INITIAL_RING.length + written) % RING_SIZE;
  function put(byte: number): void {
    ring[head()] = byte;
    output[written++] = byte;
  }
  let at = 0;
  while (at < input.length) {
    // Each bit of a control byte, from the lowest, says whether the next item is a reference.
    const control = input[at++];
    for (let bit = 0; bit < 8 && at < input.length; bit++) {
      if (written === output.length) return written;
      if (!(control >> bit & 1)) {
        put(input[at++]);
        continue;
      }
      const offset = input[at] << 4 | input[at + 1] >> 4;
      const length = (input[at + 1] & 15) + 2;
      at += 2;
      if (offset === head()) return written; // The mark of the end.
      for (let i = 0; i < length && written < output.length; i++) {
        put(ring[(offset + i) % RING_SIZE]);
      }
    }
  }
  return written;
}

/** The RTF in a compressed stream, and whether that is all which its header promises. */
export function decompressRtf(bytes: Uint8Array): { rtf: Uint8Array; isWhole: boolean } {
  const cursor = new Cursor(bytes);
  cursor.uint32(); // Its own size, which we know.
  const size = cursor.uint32();
  const method = latin1(cursor.take(4));
  cursor.uint32(); // A checksum. The attribute around it has one too.
  const input = cursor.take(cursor.left);
  if (method === "MELA") return { rtf: input.subarray(0, size), isWhole: true }; // Not compressed.
  if (method !== "LZFu") fail("invalid-content", "TNEF", "the RTF is compressed in an unknown way");
  const output = new Uint8Array(Math.min(size, input.length * MOST_GROWTH, LARGEST_RTF));
  const written = expand(input, output);
  return { rtf: output.subarray(0, written), isWhole: written === size };
}
