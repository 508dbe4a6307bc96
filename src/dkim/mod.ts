/**
 * Signs and verifies mail with DKIM (RFC 6376, RFC 8301, RFC 8463), on Web Crypto alone.
 *
 * @module
 */

export type { WebCryptoKey } from "./keys.ts";
export { signDkim, type SignDkimOptions } from "./sign.ts";
export { type DkimResult, verifyDkim, type VerifyDkimOptions } from "./verify.ts";
