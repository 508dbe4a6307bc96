/**
 * The MIME of signed and encrypted mail, for PGP (RFC 3156) and S/MIME (RFC 8551).
 * The cryptography and the trust are yours, from a library made for that.
 *
 * @module
 */

export type { CryptoOutput } from "./callbacks.ts";
export { decryptMime, type DecryptMimeOptions } from "./decrypt.ts";
export { encryptMime, type EncryptMimeOptions } from "./encrypt.ts";
export type { SecureFormat } from "./formats.ts";
export { signMime, type SignMimeOptions } from "./sign.ts";
export { type Verified, verifyMime, type VerifyMimeOptions } from "./verify.ts";
