import assert from "node:assert/strict";
import MailComposer from "nodemailer/lib/mail-composer";
import { Buffer } from "node:buffer";
import { decompose, parse } from "mimewright";
import { base64, noise, sameBytes } from "../support/checks.ts";
import { run, testWith } from "../support/programs.ts";

const MAIL = {
  name: "Nuñez, Inés",
  subject: "Grüße 😀 ".repeat(12).trim(),
  text: "Größe: 5 € \n".repeat(3) + "x".repeat(200) + "\n",
  html: "<p>確認</p>".repeat(30) + "\n",
  filename: "請".repeat(40) + " März.pdf",
};

function assertReadsBack(bytes) {
  const message = parse(bytes);
  const { to, subject, text, html, attachments: [file] } = decompose(message);
  assert.deepEqual({ name: to[0].name, subject, text, html, filename: file.filename }, MAIL);
  sameBytes(file.content, noise(999));
  sameBytes(message.toBytes(), bytes);
  assert.deepEqual([...message.walk()].flatMap((part) => part.defects), []);
}

Deno.test("mail built by Nodemailer reads back", async () => {
  const { name, filename, ...fields } = MAIL;
  for (const textEncoding of ["quoted-printable", "base64"]) {
    assertReadsBack(
      await new MailComposer({
        ...fields,
        textEncoding,
        from: "a@example.com",
        to: { name, address: "i@example.org" },
        attachments: [{ filename, content: Buffer.from(noise(999)) }],
      }).compile().build(),
    );
  }
});

testWith(["python3"], "mail built by Python reads back", async () => {
  const script = `
import base64, email.policy, json, sys
from email.headerregistry import Address
from email.message import EmailMessage
mail = json.load(sys.stdin)
message = EmailMessage(getattr(email.policy, sys.argv[1]))
message["To"] = Address(mail["name"], "i", "example.org")
message["Subject"] = mail["subject"]
message.set_content(mail["text"])
message.add_alternative(mail["html"], subtype="html")
message.add_attachment(base64.b64decode(mail["file"]), "application", "pdf", filename=mail["filename"])
sys.stdout.buffer.write(message.as_bytes())`;
  const input = JSON.stringify({ ...MAIL, subject: MAIL.subject, file: base64(noise(999)) });
  for (const policy of ["default", "SMTP", "SMTPUTF8"]) {
    assertReadsBack(
      await run("python3", ["-X", "utf8", "-c", script, policy], { input, raw: true }),
    );
  }
});
