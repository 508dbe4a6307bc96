// Prints the milliseconds that a new process takes to import a library, and then for one message.
import process from "node:process";
import { BUILDERS } from "./libraries.ts";
import { WORKLOADS } from "./workloads.ts";

const mail = WORKLOADS["small mail"]();
// The runtime loads these on first use; an edge runtime has them ready.
new TextDecoder().decode(new TextEncoder().encode(crypto.randomUUID()));
new Response(new Blob([]));

const start = performance.now();
const build = await BUILDERS[process.argv[2]]();
const imported = performance.now();
await build(mail);
console.log(JSON.stringify([imported - start, performance.now() - imported]));
