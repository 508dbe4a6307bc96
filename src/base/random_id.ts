import { toHex } from "./hex.ts";

/** An id of 36 characters that nobody can guess, for a boundary, a Message-ID or a key. */
export function randomId(): string {
  if (crypto.randomUUID) return crypto.randomUUID();
  // Browsers give randomUUID only to pages that come over HTTPS.
  return toHex(crypto.getRandomValues(new Uint8Array(18)));
}
