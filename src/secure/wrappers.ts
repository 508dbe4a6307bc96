// Writes the parts that go around protected content.
import { concat, utf8 } from "../base/bytes.ts";
import { policies } from "../base/policy.ts";
import { withCrlf } from "../base/text.ts";
import { createField } from "../headers/create_field.ts";
import type { Params } from "../headers/parameters.ts";
import { Message } from "../parts/message.ts";
import { randomBoundary } from "../tree/boundary.ts";

/** A part with a file name. Text goes as it is, as PGP's armor must; bytes go in base64. */
export function filePart(
  type: string,
  params: Params & { name: string },
  content: string | Uint8Array,
  disposition = "attachment",
): Uint8Array {
  const part = new Message().addHeader("Content-Type", type, params)
    .addHeader("Content-Disposition", disposition, { filename: params.name });
  // With no payload, the part is only its header.
  if (typeof content === "string") return concat([part.toBytes(), utf8(withCrlf(content))]);
  return part.setPayload(content).toBytes();
}

/** A multipart around parts whose bytes are final. */
export function multipart(type: string, params: Params, parts: readonly Uint8Array[]): Uint8Array {
  const boundary = randomBoundary();
  const header = createField("Content-Type", type, { ...params, boundary }).write(policies.smtp);
  // The line end before a delimiter is the delimiter's own (RFC 2046 section 5.1.1).
  const opener = utf8(`\r\n--${boundary}\r\n`);
  return concat([
    utf8(header),
    ...parts.flatMap((part) => [opener, part]),
    utf8(`\r\n--${boundary}--\r\n`),
  ]);
}
