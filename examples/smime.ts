// S/MIME with PKI.js 4 and RSA keys. Read a certificate with `pkijs.Certificate.fromBER(der)`.
// Web Crypto decrypts only with RSA-OAEP, and many clients still encrypt with PKCS#1 v1.5. Nothing
// here asks whether a certificate was revoked.
import * as asn1 from "asn1js";
import * as pkijs from "pkijs";
import { decompose, type Message } from "../mod.ts";
import { decryptMime, encryptMime, signMime, verifyMime } from "../src/secure/mod.ts";

/** A certificate with its key. */
export interface Identity {
  readonly certificate: pkijs.Certificate;
  /** The certificates between it and the root, which go with each signature. */
  readonly intermediates?: pkijs.Certificate[];
  /** PKCS#8, in DER. */
  readonly privateKey: BufferSource;
}

const CONTENT_TYPE = "1.2.840.113549.1.9.3";
const MESSAGE_DIGEST = "1.2.840.113549.1.9.4";
const EMAIL_PROTECTION = "1.3.6.1.5.5.7.3.4";
/** The kind of alternative name that is a mail address (RFC 5280 section 4.2.1.6). */
const RFC822_NAME = 1;
const { DATA, SIGNED_DATA, ENVELOPED_DATA } = pkijs.ContentInfo;

function toDer(contentType: string, content: asn1.Sequence): ArrayBuffer {
  return new pkijs.ContentInfo({ contentType, content }).toSchema().toBER();
}

async function detachedSignature(bytes: BufferSource, signer: Identity): Promise<ArrayBuffer> {
  const { certificate, intermediates = [] } = signer;
  const digest = await crypto.subtle.digest("SHA-256", bytes);
  const attributes = [
    new pkijs.Attribute({
      type: CONTENT_TYPE,
      values: [new asn1.ObjectIdentifier({ value: DATA })],
    }),
    new pkijs.Attribute({
      type: MESSAGE_DIGEST,
      values: [new asn1.OctetString({ valueHex: digest })],
    }),
  ];
  const { issuer, serialNumber } = certificate;
  const signed = new pkijs.SignedData({
    version: 1,
    encapContentInfo: new pkijs.EncapsulatedContentInfo({ eContentType: DATA }),
    certificates: [certificate, ...intermediates],
    signerInfos: [
      new pkijs.SignerInfo({
        version: 1,
        sid: new pkijs.IssuerAndSerialNumber({ issuer, serialNumber }),
        signedAttrs: new pkijs.SignedAndUnsignedAttributes({ type: 0, attributes }),
      }),
    ],
  });
  const algorithm = { name: "RSASSA-PKCS1-v1_5", hash: "SHA-256" };
  const key = await crypto.subtle.importKey("pkcs8", signer.privateKey, algorithm, false, ["sign"]);
  await signed.sign(key, 0, "SHA-256");
  return toDer(SIGNED_DATA, signed.toSchema(true));
}

/** Signs with an identity. */
export function sign(message: Message, signer: Identity): Promise<Message> {
  return signMime(message, {
    format: "smime",
    hash: "sha256",
    sign: (bytes) => detachedSignature(bytes, signer),
  });
}

/** Encrypts to some certificates. Add your own, to be able to read what you sent. */
export function encrypt(message: Message, recipients: pkijs.Certificate[]): Promise<Message> {
  return encryptMime(message, {
    format: "smime",
    async encrypt(bytes) {
      const enveloped = new pkijs.EnvelopedData();
      for (const certificate of recipients) {
        enveloped.addRecipientByCertificate(certificate, { oaepHashAlgorithm: "SHA-256" });
      }
      await enveloped.encrypt({ name: "AES-CBC", length: 256 } as AesKeyGenParams, bytes.buffer);
      return toDer(ENVELOPED_DATA, enveloped.toSchema());
    },
  });
}

/** The content of an encrypted message; `undefined` for any other. */
export function decrypt(message: Message, owner: Identity): Promise<Message | undefined> {
  const { certificate, privateKey } = owner;
  const isOurs = ({ value }: pkijs.RecipientInfo): boolean =>
    value instanceof pkijs.KeyTransRecipientInfo &&
    value.rid instanceof pkijs.IssuerAndSerialNumber &&
    value.rid.issuer.isEqual(certificate.issuer) &&
    value.rid.serialNumber.isEqual(certificate.serialNumber);
  return decryptMime(message, {
    decrypt(bytes) {
      const enveloped = new pkijs.EnvelopedData({
        schema: pkijs.ContentInfo.fromBER(bytes).content,
      });
      return enveloped.decrypt(enveloped.recipientInfos.findIndex(isOurs), {
        recipientCertificate: certificate,
        recipientPrivateKey: privateKey,
      });
    },
  });
}

/** Whether a certificate was issued for the mail of the message's one author (RFC 8550 sections 3 and 4.4.4). */
function isAuthors({ extensions = [] }: pkijs.Certificate, message: Message): boolean {
  const valueOf = (id: string): unknown =>
    extensions.find(({ extnID }) => extnID === id)?.parsedValue;
  const names = valueOf(pkijs.id_SubjectAltName) as pkijs.AltName | undefined;
  const usage = valueOf(pkijs.id_ExtKeyUsage) as pkijs.ExtKeyUsage | undefined;
  // With two From fields, a client may show the one that was not checked.
  const author = message.headers.getAll("from").length === 1 && decompose(message).from?.address;
  if (!author || !names || (usage && !usage.keyPurposes.includes(EMAIL_PROTECTION))) return false;
  return names.altNames.some(({ type, value }) =>
    type === RFC822_NAME && value.toLowerCase() === author.toLowerCase()
  );
}

/** The signed content; `undefined` for mail that is not signed. `roots` are the authorities that you trust. */
export async function verify(
  message: Message,
  roots: pkijs.Certificate[],
): Promise<Message | undefined> {
  const verified = await verifyMime(message, {
    async verify(content, signature) {
      const signed = new pkijs.SignedData({ schema: pkijs.ContentInfo.fromBER(signature).content });
      const { eContent, eContentType } = signed.encapContentInfo;
      // PKI.js would check a signature's own content in place of ours, so any old signature would pass.
      if (eContentType !== DATA || !!content === !!eContent) return false;
      const { signatureVerified, signerCertificateVerified, signerCertificate } = await signed
        .verify({
          signer: 0,
          data: content?.buffer,
          checkChain: true,
          trustedCerts: roots,
          extendedMode: true,
        });
      if (!signatureVerified || !signerCertificateVerified || !signerCertificate) return false;
      return isAuthors(signerCertificate, message) && { content: eContent?.getValue() };
    },
  });
  return verified?.message;
}
