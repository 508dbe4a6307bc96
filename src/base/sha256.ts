import { unshared } from "./values.ts";

/** The SHA-256 digest of some bytes. */
export async function sha256(bytes: Uint8Array): Promise<Uint8Array<ArrayBuffer>> {
  return new Uint8Array(await crypto.subtle.digest("SHA-256", unshared(bytes)));
}
