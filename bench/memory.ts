// Prints the peak memory of one job, in bytes. Each job needs a process of its own.
import process from "node:process";
import { BUILDERS } from "./libraries.ts";
import { BASE, noise } from "./workloads.ts";

const [job, megabytes] = process.argv.slice(2);
const size = Number(megabytes) * 2 ** 20;

function generated(): ReadableStream<Uint8Array> {
  const chunk = noise(1 << 16);
  let left = size / chunk.length;
  return new ReadableStream({
    pull: (controller) => left-- ? controller.enqueue(new Uint8Array(chunk)) : controller.close(),
  });
}

let written = 0;
if (job in BUILDERS) {
  const build = await BUILDERS[job]();
  written =
    (await build({ ...BASE, attachments: [{ filename: "a.bin", content: noise(size) }] })).length;
} else {
  const { compose } = await import("mimewright");
  const content = job === "stream" ? generated() : noise(size);
  for await (const chunk of compose({ ...BASE, attachments: [{ content }] }).toStream()) {
    written += chunk.length;
  }
}
if (written < size * 4 / 3) throw new Error("the output is too short");
console.log(process.resourceUsage().maxRSS * 1024);
