// The far end for many.ts, in a process of its own. It prints its ports, and ends with its input.
import { readFileSync } from "node:fs";
import process from "node:process";
import { startSink, startSlowLink } from "./smtp_sink.ts";

const sink = await startSink({
  key: readFileSync("key", "utf8"),
  cert: readFileSync("cert", "utf8"),
});
console.log(
  JSON.stringify({ 0: sink.port, 40: await startSlowLink(sink.port, 40) }),
);
process.stdin.on("end", () => process.exit()).resume();
