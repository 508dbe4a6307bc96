// The other entry points, each against its usual peer. Every result is checked before it is timed.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { generateKeyPairSync } from "node:crypto";
import process from "node:process";
import { convert } from "html-to-text";
import { dkimSign } from "mailauth/lib/dkim/sign.js";
import { dkimVerify } from "mailauth/lib/dkim/verify.js";
import { compose } from "mimewright";
import { signDkim, verifyDkim } from "mimewright/dkim";
import { textFromHtml } from "mimewright/html";
import { smtp } from "mimewright/smtp";
import nodemailer from "nodemailer";
import { ms, printTable, race, type Task, times } from "./measure.ts";
import { startSink } from "./smtp_sink.ts";
import { WORKLOADS } from "./workloads.ts";

const SIZES = ["small mail", "10 MiB attachment"];
const rows = [["Job", "Peer", "mimewright", "The peer", "Against it"]];

async function addRow(
  job: string,
  peer: string,
  ours: Task,
  theirs: Task,
): Promise<void> {
  const [us, them] = await race([ours, theirs], 9, 100);
  rows.push([job, peer, ms(us), ms(them), times(them / us)]);
}

async function timeText(): Promise<void> {
  const html = `<table>${WORKLOADS.newsletter().html}</table>`;
  const tasks = [() => textFromHtml(html), () => convert(html)] as const;
  for (const task of tasks) assert.match(task(), /frisch geröstet/);
  await addRow("text from the newsletter", "html-to-text", ...tasks);
}

async function timeSmtp(): Promise<void> {
  const sink = await startSink();
  const server = { host: "127.0.0.1", port: sink.port };
  for (const name of SIZES) {
    const mail = WORKLOADS[name]();
    const tasks = [
      () => smtp({ ...server, allowInsecure: true }).send(compose(mail)),
      () => nodemailer.createTransport(server).sendMail(mail),
    ] as const;
    for (const task of tasks) {
      await task();
      assert.ok(sink.lastSize > compose(mail).byteLength()! * 0.9);
    }
    await addRow(`SMTP, ${name}`, "Nodemailer", ...tasks);
  }
}

async function timeDkim(): Promise<void> {
  const pair = generateKeyPairSync("rsa", { modulusLength: 2048 });
  const privateKey = pair.privateKey.export({
    type: "pkcs8",
    format: "pem",
  }) as string;
  const publicKey = pair.publicKey.export({ type: "spki", format: "der" })
    .toString("base64");
  const resolveTxt = (): Promise<string[][]> => Promise.resolve([[`v=DKIM1; p=${publicKey}`]]);
  const key = { selector: "s", privateKey };
  const signer = { ...key, signingDomain: "example.com" };
  for (const name of SIZES) {
    const message = compose(WORKLOADS[name]());
    // Both start from the message, and end with the bytes to send.
    const signers = [
      async () => (await signDkim(message, { ...key, domain: "example.com" })).toBytes(),
      async () => {
        const bytes = Buffer.from(message.toBytes().buffer);
        const { signatures } = await dkimSign(bytes, {
          ...signer,
          signatureData: [signer],
        });
        return Buffer.concat([Buffer.from(signatures), bytes]);
      },
    ] as const;
    const [ours, theirs] = [
      Buffer.from(await signers[0]()),
      await signers[1](),
    ];
    const verifiers = [
      async () => (await verifyDkim(theirs, { resolveTxt }))[0].status,
      async () =>
        (await dkimVerify(ours, { resolver: resolveTxt })).results[0].status
          .result,
    ] as const;
    for (const verify of verifiers) assert.equal(await verify(), "pass");
    await addRow(`DKIM signing, ${name}`, "mailauth", ...signers);
    await addRow(`DKIM verifying, ${name}`, "mailauth", ...verifiers);
  }
}

await timeText();
await timeSmtp();
await timeDkim();
printTable(rows);
process.exit(); // An idle SMTP connection would keep it waiting.
