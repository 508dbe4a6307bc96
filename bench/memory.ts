// Prints the peak memory of one job, in bytes. Each job needs a process of its own.
import process from "node:process";
import { BUILDERS } from "./libraries.ts";
import { startSink } from "./smtp_sink.ts";
import { BASE, noise, WORKLOADS } from "./workloads.ts";

// The amount is in MiB, or for "many" in messages.
const [job, amount] = process.argv.slice(2);
const size = Number(amount) * 2 ** 20;

function repeated(chunk: Uint8Array): ReadableStream<Uint8Array> {
  let left = Math.ceil(size / chunk.length);
  return new ReadableStream({
    pull: (controller) => left-- ? controller.enqueue(new Uint8Array(chunk)) : controller.close(),
  });
}

let written = 0;
if (job in BUILDERS) {
  const build = await BUILDERS[job]();
  written = (await build({
    ...BASE,
    attachments: [{ filename: "a.bin", content: noise(size) }],
  })).length;
} else if (job === "smtp") {
  const { compose } = await import("mimewright");
  const { smtp } = await import("mimewright/smtp");
  const sink = await startSink();
  await smtp({
    host: "127.0.0.1",
    port: sink.port,
    allowInsecure: true,
    maxSize: Infinity,
  })
    .send(
      compose({
        ...BASE,
        attachments: [{ content: repeated(noise(1 << 16)) }],
      }),
    );
  written = sink.lastSize;
} else if (job === "many") {
  const { compose } = await import("mimewright");
  const { sendMany } = await import("mimewright/send");
  const { smtp } = await import("mimewright/smtp");
  const sink = await startSink();
  const count = Number(amount);
  const mail = WORKLOADS["small mail"]();
  const messages = function* (): Generator<ReturnType<typeof compose>> {
    for (let n = 0; n < count; n++) {
      yield compose({ ...mail, to: `u${n}@example.org` });
    }
  };
  await sendMany(
    smtp({ host: "127.0.0.1", port: sink.port, allowInsecure: true }),
    messages(),
  );
  written = sink.messages === count ? Infinity : 0;
} else if (job === "mbox") {
  const { compose } = await import("mimewright");
  const { readMbox } = await import("mimewright/inbound");
  const mail = compose({ ...BASE, attachments: [{ content: noise(50_000) }] });
  const entry = new TextEncoder().encode(
    `From a@example.com Sat Jan  3 01:05:34 1996\n${mail}\n`,
  );
  for await (const message of readMbox(repeated(entry))) {
    if (message.headers.get("subject") === BASE.subject) {
      written += entry.length;
    }
  }
} else {
  const { compose } = await import("mimewright");
  const content = job === "stream" ? repeated(noise(1 << 16)) : noise(size);
  for await (
    const chunk of compose({ ...BASE, attachments: [{ content }] }).toStream()
  ) {
    written += chunk.length;
  }
}
if (written < (job === "mbox" ? size : size * 4 / 3)) {
  throw new Error("the output is too short");
}
console.log(process.resourceUsage().maxRSS * 1024);

process.exit();
