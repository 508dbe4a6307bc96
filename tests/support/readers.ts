// Parsers that this project did not write, to judge its output.
import PostalMime from "postal-mime";
import { base64 } from "./checks.ts";
import { ROOT, run } from "./programs.ts";

const toBytes = (message) => message instanceof Uint8Array ? message : message.toBytes();

export function readWithPostalMime(message) {
  return PostalMime.parse(toBytes(message), { rfc822Attachments: true });
}

/** Reads many messages in one Python process. */
export async function readWithPython(messages) {
  const input = JSON.stringify(messages.map((message) => base64(toBytes(message))));
  return JSON.parse(await run("python3", [`${ROOT}tests/support/read_mail.py`], { input }));
}
