// PGP/MIME with OpenPGP.js 6. Read the keys with its `readKey`, `readPrivateKey` and `decryptKey`.
import * as openpgp from "openpgp";
import { decompose, type Message } from "../mod.ts";
import { decryptMime, encryptMime, signMime, verifyMime } from "../src/secure/mod.ts";

/** Signs with a key. */
export function sign(message: Message, key: openpgp.PrivateKey): Promise<Message> {
  return signMime(message, {
    format: "pgp",
    // The message must name the hash that is used. OpenPGP.js raises one that is too weak for the
    // key, and none needs more than this.
    hash: "sha512",
    sign: async (binary) =>
      openpgp.sign({
        message: await openpgp.createMessage({ binary }),
        signingKeys: key,
        detached: true,
        config: { preferredHashAlgorithm: openpgp.enums.hash.sha512 },
      }),
  });
}

/** Encrypts to some keys. Add your own, to be able to read what you sent. */
export function encrypt(message: Message, keys: openpgp.PublicKey[]): Promise<Message> {
  return encryptMime(message, {
    format: "pgp",
    encrypt: async (binary) =>
      openpgp.encrypt({ message: await openpgp.createMessage({ binary }), encryptionKeys: keys }),
  });
}

/** The content of an encrypted message; `undefined` for any other. */
export function decrypt(message: Message, key: openpgp.PrivateKey): Promise<Message | undefined> {
  return decryptMime(message, {
    async decrypt(bytes, format) {
      if (format !== "pgp") throw new Error("this is S/MIME");
      const encrypted = await openpgp.readMessage({
        armoredMessage: new TextDecoder().decode(bytes),
      });
      const { data } = await openpgp.decrypt({
        message: encrypted,
        decryptionKeys: key,
        format: "binary",
      });
      return data;
    },
  });
}

/**
 * The signed content; `undefined` for mail that is not signed. `keyOf` gives the key that you trust
 * for an address. Never take that from the mail itself.
 */
export async function verify(
  message: Message,
  keyOf: (address: string) => openpgp.PublicKey | undefined,
): Promise<Message | undefined> {
  const verified = await verifyMime(message, {
    async verify(binary, signature, format) {
      // With two From fields, a client may show the one that was not checked.
      const author = message.headers.getAll("from").length === 1 &&
        decompose(message).from?.address;
      const key = author && keyOf(author);
      if (format !== "pgp" || !binary || !key) return false;
      await openpgp.verify({
        message: await openpgp.createMessage({ binary }),
        signature: await openpgp.readSignature({
          armoredSignature: new TextDecoder().decode(signature),
        }),
        verificationKeys: key,
        expectSigned: true, // Without this, a bad signature is no error.
        format: "binary",
      });
      return true;
    },
  });
  return verified?.message;
}
