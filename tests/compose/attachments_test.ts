import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { compose, policies } from "mimewright";
import { bytesOf, drain, fails, fixture, latin1, sameBytes, utf8 } from "../support/checks.ts";
import { readWithPostalMime } from "../support/readers.ts";

const attach = (attachment, more) =>
  compose({ from: "a@example.com", text: "t", attachments: [attachment], ...more });
const partFor = (attachment) => attach(attachment).parts[1];

Deno.test("text files arrive byte for byte, however they were saved", async () => {
  const utf16 = Buffer.from("\ufeffid;€\r\n1;2\r\n", "utf16le");
  for (
    const [content, charset] of [
      [utf8("id,n\n1,2\r\n3,4"), "us-ascii"],
      [utf8("\ufeffid,€\r\n"), "utf-8"],
      [utf8("id,n\r1,2\r"), "us-ascii"],
      [utf8("a \r\r\nb\x1a"), "us-ascii"],
      [utf16, undefined],
      [Buffer.from(utf16).swap16(), undefined],
      [Buffer.from("id,n", "utf16le"), undefined],
      [bytesOf("id;\x80\r\nM\xe4rz"), undefined],
      [new Uint8Array(), "us-ascii"],
    ]
  ) {
    for (const filename of ["rows.csv", "notes.txt"]) {
      for (const policy of Object.values(policies)) {
        const message = attach({ filename, content }, { policy });
        assert.equal(message.parts[1].headers.getParam("content-type", "charset"), charset);
        sameBytes((await readWithPostalMime(message)).attachments[0].content, content);
      }
      const streamed = await drain(attach(new File([content], filename)).toStream());
      sameBytes((await readWithPostalMime(streamed)).attachments[0].content, content);
    }
  }
});

Deno.test("a string is text, with its own line ends, unless encoding says otherwise", () => {
  assert.equal(latin1(partFor({ content: "AAEC" }).getPayload()), "AAEC");
  assert.equal(latin1(partFor({ content: "a\nb", filename: "a.txt" }).getPayload()), "a\nb");
  assert.deepEqual([...partFor({ content: "AAEC", encoding: "base64" }).getPayload()], [0, 1, 2]);
  fails(
    () => partFor({ content: "data:image/png;base64,AA!C", encoding: "base64" }),
    "invalid-content",
    /^attachments\[0\]/,
  );
});

Deno.test("the type is the given one, else the extension's corrected by the bytes, else sniffed", () => {
  const png = fixture("image.png");
  for (
    const [attachment, type] of [
      [
        { filename: "a.png", content: png, contentType: "application/x-mine" },
        "application/x-mine",
      ],
      [{ filename: "a.jpg", content: png }, "image/png"],
      [{ filename: "a.mp3", content: png }, "audio/mpeg"],
      [{ filename: "a.csv", content: fixture("image.bmp") }, "text/csv"],
      [{ filename: "scan", content: png }, "image/png"],
      [{ content: "hello" }, "application/octet-stream"],
    ]
  ) assert.equal(partFor(attachment).contentType, type);
});

Deno.test("a File from a form attaches as it is, whatever type the browser gave", async () => {
  const form = new FormData();
  form.append("f", new File([fixture("image.jpg")], "IMG_1.JPG"));
  form.append("f", new File(["%PDF-1.7"], "Übersicht.PDF", { type: "application/octet-stream" }));
  form.append("f", new File(["x"], "a.bin", { type: "application/x-mine" }));
  const attachments = (await new Response(form).formData()).getAll("f");
  const message = await compose({ from: "a@example.com", attachments }).load();
  const read = await readWithPostalMime(message);
  assert.deepEqual(read.attachments.map((a) => `${a.filename} ${a.mimeType}`), [
    "IMG_1.JPG image/jpeg",
    "Übersicht.PDF application/pdf",
    "a.bin application/x-mine",
  ]);
  sameBytes(read.attachments[0].content, fixture("image.jpg"));
});

Deno.test("an .eml is message/rfc822 where its bytes can travel so, and else a plain file", async () => {
  const clean = "Subject: a\r\n\r\nbody\r\n";
  for (
    const [source, policy, type] of [
      [clean, policies.smtp, "message/rfc822"],
      [clean + "é", policies.smtpUtf8, "message/rfc822"],
      [clean + "é", policies.smtp, "application/octet-stream"],
      [clean.replaceAll("\r", ""), policies.smtp, "application/octet-stream"],
      [clean + "x".repeat(999), policies.smtp, "application/octet-stream"],
    ]
  ) {
    for (
      const file of [{ filename: "a.eml", content: utf8(source) }, new File([source], "a.eml")]
    ) {
      const written = await drain(attach(file, { policy }).toStream());
      const [read] = (await readWithPostalMime(written)).attachments;
      assert.equal(read.mimeType, type);
      if (type === "message/rfc822") {
        assert.ok(Buffer.from(written).includes(`\r\n\r\n${source}\r\n--`));
      } else sameBytes(read.content, utf8(source));
    }
  }
});

Deno.test("an attached message never shows its Bcc", () => {
  const inner = compose({ from: "a@example.com", bcc: "audit@example.com", subject: "inner" });
  assert.equal(partFor(inner).contentType, "message/rfc822");
  assert.doesNotMatch(attach(inner).toString({ keepBcc: true }), /audit/);
});
