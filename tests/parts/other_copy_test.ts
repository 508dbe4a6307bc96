import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import * as esbuild from "esbuild";
import { compose, decompose, forward, MimeMessage, MimeMultipart, reply } from "mimewright";
import { signDkim, verifyDkim } from "mimewright/dkim";
import { automaticKind } from "mimewright/inbound";
import { failover } from "mimewright/send";
import { checkMail, inbox } from "mimewright/testing";
import { ROOT } from "../support/programs.ts";

Deno.test("a message or a registry from a second copy of the module is refused as that", async () => {
  const options = { entryPoints: [`${ROOT}mod.ts`], bundle: true, format: "esm", write: false };
  const { outputFiles: [{ contents }] } = await esbuild.build(options);
  await esbuild.stop();
  const other = await import(
    `data:text/javascript;base64,${Buffer.from(contents).toString("base64")}`
  );
  const from = "a@example.com";
  const message = other.compose({ from, to: from, text: "Hi" });
  const uses = [
    () => decompose(message),
    () => reply(message, { from }),
    () => forward(message, { from }),
    () => new MimeMultipart().attach(message),
    () => new MimeMessage(message),
    () => compose({ from, attachments: [message] }),
    () => compose({ from, attachments: [{ content: message }] }),
    () => compose({ from, registry: other.defaultRegistry }),
    () => inbox().send(message),
    () => failover([inbox(), inbox()]).send(message),
    () => signDkim(message, { domain: "example.com", selector: "s", privateKey: "" }),
    () => verifyDkim(message, { resolveTxt: () => [] }),
    () => automaticKind(message),
    () => checkMail(message),
  ];
  for (const use of uses) {
    await assert.rejects(async () => await use(), /has loaded two \(ESM and CommonJS/, String(use));
  }
});
