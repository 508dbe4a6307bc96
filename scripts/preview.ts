// Serves .eml files as web pages, on loopback:
//   deno task preview [--port N] FILE...
import { parseArgs } from "node:util";
import { parse } from "../mod.ts";
import { reasonOf } from "../src/base/errors.ts";
import { envelopeIfAny } from "../src/testing/pages/preview_page.ts";
import { type Listed, serveMail } from "../src/testing/pages/serve_mail.ts";

const HOSTNAME = "127.0.0.1";

function stop(problem: string): never {
  console.error(problem);
  Deno.exit(1);
}

function readEntry(path: string, index: number): Listed {
  try {
    const message = parse(Deno.readFileSync(path));
    return { id: index + 1, message, envelope: envelopeIfAny(message) };
  } catch (error) {
    stop(`${path}: ${reasonOf(error)}`);
  }
}

const { values, positionals } = parseArgs({
  args: Deno.args,
  options: { port: { type: "string", default: "0" } },
  allowPositionals: true,
});
if (!positionals.length) stop("Usage: deno task preview [--port N] FILE...");

// A task runs in the project's root, but paths are meant from where it was typed.
Deno.chdir(Deno.env.get("INIT_CWD") ?? ".");
const entries = positionals.map(readEntry);

Deno.serve({
  hostname: HOSTNAME,
  port: Number(values.port),
  onListen: ({ port }) => console.log(`Open http://${HOSTNAME}:${port}/ (Ctrl+C stops)`),
}, (request) => {
  // A web page could otherwise read this mail, by pointing a name of its own at loopback.
  const isOurs = [HOSTNAME, "localhost"].includes(new URL(request.url).hostname);
  return isOurs ? serveMail(entries, request) : new Response(null, { status: 403 });
});
