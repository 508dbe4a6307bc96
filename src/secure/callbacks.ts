// Calls the caller's cryptography. What it gives or throws may hold the plain text, so no error quotes that.
import { utf8 } from "../base/bytes.ts";
import { fail } from "../base/errors.ts";
import { asBytes } from "../base/values.ts";

/** What a callback may give: bytes or text, at once or as a promise. */
export type CryptoOutput =
  | string
  | ArrayBufferView
  | ArrayBuffer
  | PromiseLike<string | ArrayBufferView | ArrayBuffer>;

/** Runs the callback with this name. */
export async function call<Result>(name: string, run: () => Result): Promise<Awaited<Result>> {
  try {
    return await run();
  } catch (cause) {
    fail("callback-failed", name, "threw an error, which is the cause of this one", cause);
  }
}

/** What a callback gave, as bytes. */
export function bytesFrom(name: string, output: unknown): Uint8Array {
  const bytes = typeof output === "string" ? utf8(output) : asBytes(output);
  if (bytes?.length) return bytes;
  const given = bytes ? "nothing" : output === null ? "null" : typeof output;
  fail("callback-failed", name, `gave ${given}, where bytes or text are needed`);
}
