import type { Encoder } from "./encoder.ts";
import { identityEncoder } from "./identity.ts";

/** Any bytes, as they stand. It never bids, because few transports carry it (RFC 3030). */
export const binary: Encoder = {
  ...identityEncoder("binary"),
  size: (length) => length,
};
