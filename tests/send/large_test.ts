// Past 16 MiB a request is put together in another way, which must give the same mail.
import assert from "node:assert/strict";
import { defaultRegistry } from "mimewright";
import { base64, fromBase64, noise, range, rejects, sameBytes } from "../support/checks.ts";
import { json, withServer } from "../support/mock_server.ts";
import { attempt, AWS_KEY, mail, PROVIDERS, senderFor } from "../support/providers.ts";
import { readWithPostalMime } from "../support/readers.ts";
import { withWorker } from "../support/workerd.ts";

const LARGE = noise(17 * 2 ** 20 + 1);
const text = "Größe 😀\n";
const attachments = [{ filename: "ä.bin", content: LARGE }, {
  filename: "b.bin",
  content: noise(5),
}];

async function payloadOf(name, message) {
  const { request, error } = await attempt(name, { message, answers: [PROVIDERS[name].ok] });
  assert.ifError(error);
  return JSON.parse(String(request.body));
}

Deno.test("a large JSON request holds every file and the text", async () => {
  const payload = await payloadOf("resend", mail({ text, attachments }));
  assert.equal(payload.text, text);
  attachments.forEach(({ filename, content }, index) => {
    assert.equal(payload.attachments[index].filename, filename);
    assert.ok(payload.attachments[index].content === base64(content));
  });
});

Deno.test("large raw mail is the message's own bytes, wherever its chunks fall", async () => {
  for (const shift of range(3)) {
    const message = mail({ text: text + "x".repeat(shift), attachments, bcc: undefined });
    const { Data } = (await payloadOf("ses", message)).Content.Raw;
    assert.ok(Data === base64(message.toBytes()));
  }
});

Deno.test("an encoder that gives another size each time cannot cut large mail short", async () => {
  let calls = 0;
  const encode = () => new TextEncoder().encode("x".repeat(++calls));
  const registry = defaultRegistry.clone().use({
    name: "p",
    encoders: [{ name: "x-more", encode }],
  });
  const odd = { content: "a", contentTransferEncoding: "x-more" };
  const message = mail({ registry, attachments: [...attachments, odd] });
  const sender = senderFor("ses", "http://127.0.0.1", { fetch: assert.fail });
  await rejects(() => sender.send(message), "plugin-failed", /another size/);
});

Deno.test("a caller's fetch gets an everyday request as a string", async () => {
  for (const name of ["resend", "postmark", "sendgrid", "ses", "graph", "cloudflare"]) {
    let body;
    const fetch = (_, init) => {
      body = init.body;
      return Promise.resolve(new Response("", { status: 400 }));
    };
    await assert.rejects(senderFor(name, "http://127.0.0.1", { fetch }).send(mail()));
    assert.equal(typeof body, "string", name);
  }
});

Deno.test("workerd sends large mail with its length, and whole again on a retry", async () => {
  const answers = [json(429, { message: "Slow down" }), PROVIDERS.ses.ok];
  await withServer(answers, async (baseUrl, requests) => {
    const options = JSON.stringify({ ...AWS_KEY, baseUrl, maxRetryDelay: 20 });
    const worker = `import { compose } from "./mod.ts";
      import { ses } from "./src/send/mod.ts";
      export default {
        fetch: async ({ body: content }) => Response.json(await ses(${options})
          .send(compose({ from: "a@example.com", to: "b@example.org", attachments: [{ content }] }))),
      };`;
    await withWorker(worker, {}, async (origin) => {
      const response = await fetch(origin, { method: "POST", body: LARGE });
      assert.equal((await response.json()).id, "id-1");
    });
    const [first, { headers, body }] = requests;
    assert.equal(Number(headers["content-length"]), body.length);
    sameBytes(first.body, body);
    const read = await readWithPostalMime(fromBase64(JSON.parse(String(body)).Content.Raw.Data));
    sameBytes(read.attachments[0].content, LARGE);
  });
});
