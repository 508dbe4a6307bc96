import { utf8 } from "../bytes.ts";
import { percentEncode } from "../headers/encoded_words.ts";

/** Who signs, and for what. */
export interface Signer {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly region: string;
  readonly service: string;
}

function hex(buffer: ArrayBuffer): string {
  return Array.from(new Uint8Array(buffer), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

async function sha256(text: string): Promise<string> {
  return hex(await crypto.subtle.digest("SHA-256", utf8(text) as BufferSource));
}

async function hmac(key: BufferSource, text: string): Promise<ArrayBuffer> {
  const algorithm = { name: "HMAC", hash: "SHA-256" };
  const imported = await crypto.subtle.importKey("raw", key, algorithm, false, ["sign"]);
  return crypto.subtle.sign("HMAC", imported, utf8(text) as BufferSource);
}

/** The headers that sign a POST with no query, by AWS Signature Version 4. */
export async function signPost(
  signer: Signer,
  url: URL,
  contentType: string,
  body: string,
): Promise<Record<string, string>> {
  const time = new Date().toISOString().replace(/[-:]|\.\d+/g, "");
  const scope = [time.slice(0, 8), signer.region, signer.service, "aws4_request"];
  const added = {
    "x-amz-date": time,
    ...signer.sessionToken && { "x-amz-security-token": signer.sessionToken },
  };
  const signed = Object.entries({ "content-type": contentType, host: url.host, ...added }); // Sorted.
  const names = signed.map(([name]) => name).join(";");
  const request = [
    "POST",
    url.pathname.split("/").map(percentEncode).join("/").replaceAll("%7E", "~"),
    "",
    ...signed.map(([name, value]) => `${name}:${value}`),
    "",
    names,
    await sha256(body),
  ].join("\n");
  const algorithm = "AWS4-HMAC-SHA256";
  let key = utf8("AWS4" + signer.secretAccessKey) as BufferSource;
  for (const part of scope) key = await hmac(key, part);
  const signature = await hmac(
    key,
    [algorithm, time, scope.join("/"), await sha256(request)].join("\n"),
  );
  const credential = [signer.accessKeyId, ...scope].join("/");
  return {
    ...added,
    authorization: `${algorithm} Credential=${credential}, SignedHeaders=${names}, Signature=${
      hex(signature)
    }`,
  };
}
