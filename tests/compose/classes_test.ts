import assert from "node:assert/strict";
import { compose } from "mimewright";
import { fixture } from "../support/checks.ts";

Deno.test("each part that compose makes has the class of its kind", () => {
  const message = compose({
    from: "a@example.com",
    text: "Hi",
    html: '<img src="cid:logo">',
    attachments: [
      { content: fixture("image.png"), cid: "logo" },
      { content: fixture("sound.wav"), filename: "a.wav" },
      { content: "a,b", filename: "a.csv" },
      { content: new Uint8Array(9), filename: "a.zip" },
      { content: new Uint8Array(9), filename: "a.mp4" },
      compose({ from: "b@example.com", text: "Inside" }),
    ],
  });
  assert.deepEqual([...message.walk()].map((part) => part.constructor.name), [
    "MimeMultipart",
    "MimeMultipart",
    "MimeText",
    "MimeMultipart",
    "MimeText",
    "Message",
    "Message",
    "Message",
    "Message",
    "Message",
    "MimeMessage",
    "MimeText",
  ]);
});
