import { HIGH_BYTE } from "../base/lines.ts";
import type { Encoder } from "./encoder.ts";
import { bidAsLines, identityEncoder } from "./identity.ts";

/** Lines of any bytes but NUL, as they stand (RFC 2045 section 2.8). */
export const eightBit: Encoder = {
  ...identityEncoder("8bit"),
  bid: (bytes, context) => bidAsLines(bytes, context, context.allow8bit ? 0 : HIGH_BYTE),
};
