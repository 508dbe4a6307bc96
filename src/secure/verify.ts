import { checkKeys, expect, fail } from "../base/errors.ts";
import { convertLineEnds } from "../base/lines.ts";
import { OCTET_STREAM } from "../headers/syntax.ts";
import { type Message, messageOf, nodeOf } from "../parts/message.ts";
import { typeOf, typeParamsOf } from "../tree/content_headers.ts";
import { labelOf } from "../tree/encoding.ts";
import { listTree, type Node } from "../tree/node.ts";
import { bytesFrom, call } from "./callbacks.ts";
import { loadedCopy, underHeaderOf } from "./entity.ts";
import { modernType, type SecureFormat, SIGNATURE_TYPES, smimeTypeOf } from "./formats.ts";

/** Options of `verifyMime`. */
export interface VerifyMimeOptions<Result> {
  /**
   * Checks the signature, and that you trust its signer. To refuse, throw or give `false`.
   * An opaque S/MIME signature comes with no `content`: give that back as `{ content }`.
   */
  verify(
    content: Uint8Array<ArrayBuffer> | undefined,
    signature: Uint8Array<ArrayBuffer>,
    format: SecureFormat,
  ): Result;
}

/** What `verifyMime` gives. */
export interface Verified<Result> {
  /** The signed content, under the outer header, which is not signed. */
  message: Message;
  /** PGP/MIME or S/MIME. */
  format: SecureFormat;
  /** What `verify` gave. */
  result: Exclude<Awaited<Result>, false | null>;
}

/** What a signed message gives its `verify`. */
interface Signed {
  readonly format: SecureFormat;
  readonly content: Uint8Array | undefined;
  readonly signature: Node;
}

/** A part as it was signed: in CRLF lines, however the file was saved (RFC 1847 section 2.1). */
function canonicalBytes(part: Node): Uint8Array {
  const bytes = messageOf(part).toBytes();
  const hasBinary = listTree(part).some((node) => node.body && labelOf(node) === "binary");
  return hasBinary && part.policy.lineEnding === "\r\n" ? bytes : convertLineEnds(bytes, "\r\n");
}

function readDetached(root: Node): Signed {
  const [content, signature, ...more] = root.children;
  // A reader would show a third part as if it were signed too.
  if (!signature || more.length) {
    const problem = `a multipart/signed has two parts, and this has ${root.children.length}`;
    fail("invalid-signature", "verifyMime", problem);
  }
  const protocol = modernType(typeParamsOf(root).get("protocol") ?? typeOf(signature));
  const format = (["pgp", "smime"] as const).find((each) => SIGNATURE_TYPES[each] === protocol);
  const isSignature = [protocol, OCTET_STREAM].includes(
    modernType(typeOf(signature)),
  );
  if (!format || !isSignature) {
    fail("invalid-signature", "verifyMime", "the signature is neither PGP's nor S/MIME's");
  }
  return { format, content: canonicalBytes(content), signature };
}

/**
 * Checks a signed message with your `verify`, and gives only what was signed. It
 * throws if that fails, and gives `undefined` unless the whole message is signed.
 */
export async function verifyMime<Result>(
  message: Message,
  options: VerifyMimeOptions<Result>,
): Promise<Verified<Result> | undefined> {
  checkKeys(options, ["verify"], "verifyMime");
  expect(typeof options.verify === "function", "verify", "a function");
  const root = nodeOf(message, "verifyMime");
  const isOpaque = smimeTypeOf(root) === "signed-data";
  if (!isOpaque && typeOf(root) !== "multipart/signed") return undefined;
  const copy = await loadedCopy(message, "verifyMime");
  const { format, content, signature }: Signed = isOpaque
    ? { format: "smime", content: undefined, signature: copy }
    : readDetached(copy);

  const signatureBytes = messageOf(signature).getPayload().slice();
  const result = await call(
    "verify",
    () => options.verify(content?.slice(), signatureBytes, format),
  );
  if (result === false || result === null) {
    fail("invalid-signature", "verify", "did not accept the signature");
  }
  // The content is read again from the very bytes that were checked.
  const checked = content
    ? underHeaderOf(copy, content)
    : underHeaderOf(copy, contentIn(result), { maxSize: Infinity });
  return { message: checked, format, result: result as Verified<Result>["result"] };
}

function contentIn(result: unknown): Uint8Array {
  const { content } = Object(result) as { content?: unknown };
  if (content === undefined) {
    fail("callback-failed", "verify", "gave no { content }, which an opaque signature needs");
  }
  return bytesFrom("verify", content);
}
