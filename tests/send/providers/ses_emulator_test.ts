import assert from "node:assert/strict";
import emulator from "aws-ses-v2-local";
import { base64, fixture } from "../../support/checks.ts";
import { FIELDS, mail, senderFor } from "../../support/providers.ts";

Deno.test("SES end to end: aws-ses-v2-local stores what was sent", async () => {
  const server = await (emulator.default ?? emulator)({ host: "127.0.0.1", port: 0 });
  try {
    const origin = `http://127.0.0.1:${server.address().port}`;
    const { id } = await senderFor("ses", origin).send(mail());
    const { emails: [stored] } = await (await fetch(`${origin}/store`)).json();
    assert.deepEqual([stored.messageId, stored.subject], [id, FIELDS.subject]);
    assert.equal(stored.body.text, FIELDS.text);
    assert.deepEqual(stored.attachments.map(({ filename, content }) => [filename, content]), [
      ["logo.png", base64(fixture("image.png"))],
      ["März.csv", btoa("a,b\n")],
    ]);
  } finally {
    server.closeAllConnections();
    await new Promise((resolve) => server.close(resolve));
  }
});
