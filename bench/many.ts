// Sending 200 messages: over SMTP beside Nodemailer's pool, and as requests to the batch calls.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import process from "node:process";
import { compose, type Message } from "mimewright";
import { postmark, resend, sendMany } from "mimewright/send";
import { smtp } from "mimewright/smtp";
import nodemailer from "nodemailer";
import { median, ms, printTable, times } from "./measure.ts";
import { WORKLOADS } from "./workloads.ts";

const COUNT = 200;
const base = WORKLOADS["small mail"]();
const mails = Array.from(
  { length: COUNT },
  (_, n) => ({ ...base, to: `u${n}@example.org` }),
);

function* messages(): Generator<Message> {
  for (const mail of mails) yield compose(mail);
}

execFileSync("openssl", [
  ..."req -x509 -newkey rsa:2048 -nodes -subj /CN=sink -keyout key -out cert"
    .split(" "),
  ...[
    "-addext",
    "subjectAltName=IP:127.0.0.1",
    "-addext",
    "basicConstraints=CA:FALSE",
  ],
], { stdio: "ignore" });
const server = spawn("node", ["many_server.js"], {
  stdio: ["pipe", "pipe", "inherit"],
});
const ports = JSON.parse(String((await once(server.stdout, "data"))[0]));
const ca = readFileSync("cert", "utf8");

async function timeSmtp(
  roundTrip: number,
  maxConnections: number,
): Promise<string[]> {
  const auth = { user: "shop", pass: "secret" };
  const options = {
    host: "127.0.0.1",
    port: ports[roundTrip],
    auth,
    maxConnections,
  };
  async function ours(): Promise<number> {
    const results = await sendMany(smtp({ ...options, ca }), messages());
    return results.filter(({ status }) => status === "fulfilled").length;
  }
  async function theirs(): Promise<number> {
    const settings = {
      pool: true as const,
      maxMessages: Infinity,
      requireTLS: true,
      tls: { ca },
    };
    const pool = nodemailer.createTransport({ ...options, ...settings });
    const receipts = await Promise.all(
      mails.map((mail) => pool.sendMail(mail)),
    );
    pool.close();
    return receipts.filter(({ accepted }) => accepted?.length).length;
  }
  const samples: number[][] = [[], []];
  // A slow link gives nearly the same time on each run.
  for (let round = 0; round < (roundTrip ? 1 : 5); round++) {
    for (const [side, task] of [ours, theirs].entries()) {
      const start = performance.now();
      assert.equal(await task(), COUNT);
      samples[side].push(performance.now() - start);
    }
  }
  const [us, them] = samples.map(median);
  return [
    `${roundTrip} ms`,
    String(maxConnections),
    ms(us),
    ms(them),
    times(them / us),
  ];
}

async function countRequests(name: "Resend" | "Postmark"): Promise<string[]> {
  let requests = 0;
  function fetch(_url: string, { body }: RequestInit): Promise<Response> {
    requests++;
    const answers = JSON.parse(body as string).map(() => ({
      id: "1",
      MessageID: "1",
    }));
    return Promise.resolve(
      Response.json(name === "Resend" ? { data: answers } : answers),
    );
  }
  const sender = name === "Resend"
    ? resend({ apiKey: "key", fetch })
    : postmark({ serverToken: "key", fetch });
  assert.ok(
    (await sendMany(sender, messages())).every(({ status }) => status === "fulfilled"),
  );
  return [name, String(requests)];
}

const rows = [[
  "Round trip",
  "Connections",
  "mimewright",
  "Nodemailer's pool",
  "Against it",
]];
for (const roundTrip of [0, 40]) {
  for (const connections of [1, 5]) {
    rows.push(await timeSmtp(roundTrip, connections));
  }
}
printTable(rows);
printTable([
  ["Batches", "Requests"],
  await countRequests("Resend"),
  await countRequests("Postmark"),
]);
process.exit();
