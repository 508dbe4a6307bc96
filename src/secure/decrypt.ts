import { checkKeys, expect, fail } from "../base/errors.ts";
import { type Message, messageOf, nodeOf } from "../parts/message.ts";
import { typeOf } from "../tree/content_headers.ts";
import type { Node } from "../tree/node.ts";
import { bytesFrom, call, type CryptoOutput } from "./callbacks.ts";
import { loadedCopy, underHeaderOf } from "./entity.ts";
import { PGP_ENCRYPTED, type SecureFormat, smimeTypeOf } from "./formats.ts";

/** Options of `decryptMime`. */
export interface DecryptMimeOptions {
  /** Gives the plain bytes of a PGP message, which is usually armored, or of S/MIME's DER. */
  decrypt(bytes: Uint8Array<ArrayBuffer>, format: SecureFormat): CryptoOutput;
}

/** Early clients wrote no `smime-type`. */
const ENCRYPTED_SMIME_TYPES: unknown[] = ["enveloped-data", "authenveloped-data", ""];

function formatOf(root: Node): SecureFormat | undefined {
  if (ENCRYPTED_SMIME_TYPES.includes(smimeTypeOf(root))) return "smime";
  if (typeOf(root) !== "multipart/encrypted") return undefined;
  const [version, data, ...more] = root.children;
  if (!data?.body || more.length || typeOf(version) !== PGP_ENCRYPTED) {
    fail("invalid-content", "decryptMime", "a multipart/encrypted must have PGP's two parts");
  }
  return "pgp";
}

/**
 * Gives the content of an encrypted message under its outer header, and `undefined`
 * unless the whole message is encrypted. That says nothing of who wrote it.
 */
export async function decryptMime(
  message: Message,
  options: DecryptMimeOptions,
): Promise<Message | undefined> {
  checkKeys(options, ["decrypt"], "decryptMime");
  expect(typeof options.decrypt === "function", "decrypt", "a function");
  const format = formatOf(nodeOf(message, "decryptMime"));
  if (!format) return undefined;
  const copy = await loadedCopy(message, "decryptMime");
  const data = messageOf(format === "pgp" ? copy.children[1] : copy).getPayload().slice();
  const output = await call("decrypt", () => options.decrypt(data, format));
  // Anybody can encrypt to a public key, so the content is held to the parser's usual limits.
  return underHeaderOf(copy, bytesFrom("decrypt", output), { maxSize: Infinity });
}
