// Generators for the property tests, weighted toward what breaks mail.
import * as fc from "fast-check";
import { MimeApplication, MimeMessage, MimeMultipart, MimeText } from "mimewright";

/** Fixed, so that a run can be repeated. `SEED=n RUNS=n` searches further. */
export function seeded(numRuns = 200) {
  return { seed: +(Deno.env.get("SEED") ?? 2045), numRuns: +(Deno.env.get("RUNS") ?? numRuns) };
}

const AWKWARD = [
  ...` \t=?_"\\()<>,;:@.'%*-é€請😀`,
  "  ",
  "=?utf-8?Q?x?=",
  "?=",
  "=20",
  "--",
  "From ",
  "word",
  "x".repeat(70),
];

const joined = (pieces) => fc.array(pieces, { maxLength: 25, size: "max" }).map((p) => p.join(""));
const pieces = (more) =>
  fc.oneof(
    { weight: 6, arbitrary: fc.constantFrom(...AWKWARD, ...more) },
    { weight: 2, arbitrary: fc.string({ maxLength: 8 }) },
    { weight: 1, arbitrary: fc.string({ unit: "grapheme", maxLength: 4 }) },
  );

export const line = joined(pieces([]));
export const text = joined(pieces(["\n", "\r\n", "\r", " \n", "\n.\n", "\0", "y".repeat(1000)]));
export const bytes = fc.oneof(
  fc.uint8Array({ maxLength: 300, size: "max" }),
  text.map((value) => new TextEncoder().encode(value)),
);

/** A tree as plain data; `build` makes its parts. */
export const tree = fc.letrec((tie) => ({
  part: fc.oneof(
    { maxDepth: 4, depthSize: "medium" },
    fc.record({ text, encoder: fc.constantFrom(undefined, "base64", "quoted-printable") }),
    fc.record({ bytes, encoder: fc.constantFrom(undefined, "quoted-printable") }),
    fc.record({
      subtype: fc.constantFrom("mixed", "alternative", "related", "digest"),
      parts: fc.array(tie("part"), { minLength: 1, maxLength: 3 }),
    }),
    fc.record({ message: tie("part") }),
  ),
})).part;

export function build(spec, wrap = (content) => content) {
  const { encoder, subtype } = spec;
  if (spec.parts) {
    return new MimeMultipart({
      subtype,
      parts: spec.parts.map((p) => build(p, wrap)),
    });
  }
  if (spec.message) return new MimeMessage(build(spec.message, wrap));
  return spec.bytes
    ? new MimeApplication(wrap(spec.bytes), { encoder })
    : new MimeText(spec.text, { encoder });
}

/** Some bytes with runs overwritten, often by the extremes of a length field, and perhaps cut short. */
export function mutationsOf(original) {
  const patch = fc.oneof(
    fc.uint8Array({ maxLength: 4 }),
    fc.constantFrom([255, 255, 255, 255], [0, 0, 0, 0], [255, 255, 255, 127], [10, 10]),
  );
  const place = fc.noBias(fc.nat(original.length - 4));
  return fc.tuple(fc.array(fc.tuple(place, patch), { maxLength: 5 }), fc.option(place, { freq: 2 }))
    .map(([edits, end]) => {
      const bytes = Uint8Array.from(original);
      for (const [at, run] of edits) bytes.set(run, at);
      return bytes.subarray(0, end ?? undefined);
    });
}
