import { HIGH_BYTE } from "../base/lines.ts";
import type { Encoder } from "./encoder.ts";
import { bidAsLines, identityEncoder } from "./identity.ts";

/** Lines of ASCII, as they stand (RFC 2045 section 2.7). */
export const sevenBit: Encoder = {
  ...identityEncoder("7bit"),
  bid: (bytes, context) => bidAsLines(bytes, context, HIGH_BYTE),
};
