// Serves .eml files as web pages, on loopback.
import { join } from "node:path";
import { parseArgs } from "node:util";
import { parse } from "../mod.ts";
import { reasonOf } from "../src/base/errors.ts";
import type { Listed } from "../src/testing/pages/list_page.ts";
import { envelopeIfAny } from "../src/testing/pages/preview_page.ts";
import { serveMail } from "../src/testing/pages/serve_mail.ts";

const HOSTNAME = "127.0.0.1";
const USAGE = `Usage: deno task preview [--port N] PATH...

Serves mail on ${HOSTNAME}. A PATH is a file, or a folder with .eml files at any depth.
Files are read again when they change. With no --port, a free one is taken.`;

/** What was read from each file. A file keeps its number when it changes. */
const known = new Map<string, { stamp: string; entry: Listed }>();

function stop(problem: string): never {
  console.error(problem);
  Deno.exit(1);
}

function filesAt(path: string): string[] {
  if (!Deno.statSync(path).isDirectory) return [path];
  return [...Deno.readDirSync(path)]
    .filter(({ name, isDirectory }) => isDirectory || /\.eml$/i.test(name))
    .map(({ name }) => join(path, name)).sort().flatMap(filesAt);
}

function entryOf(path: string): Listed {
  const { mtime, size } = Deno.statSync(path);
  const stamp = `${mtime?.getTime()} ${size}`;
  const last = known.get(path);
  if (last?.stamp === stamp) return last.entry;
  const message = parse(Deno.readFileSync(path));
  const entry = { id: last?.entry.id ?? known.size + 1, message, envelope: envelopeIfAny(message) };
  known.set(path, { stamp, entry });
  return entry;
}

/** The mail as it is now. One path's fault does not hide the others. */
function readEntries(paths: string[], onFault: (problem: string) => void): Listed[] {
  const reading = <T>(read: (path: string) => T[]) => (path: string): T[] => {
    try {
      return read(path);
    } catch (error) {
      onFault(`${path}: ${reasonOf(error)}`);
      return [];
    }
  };
  return [...new Set(paths.flatMap(reading(filesAt)))].flatMap(reading((path) => [entryOf(path)]));
}

function readArguments(): { port: number; paths: string[] } {
  const { values, positionals } = parseArgs({
    args: Deno.args,
    options: { port: { type: "string", default: "0" }, help: { type: "boolean", short: "h" } },
    allowPositionals: true,
  });
  if (values.help) {
    console.log(USAGE);
    Deno.exit(0);
  }
  if (!positionals.length) stop(USAGE);
  if (!/^\d+$/.test(values.port) || Number(values.port) > 65535) {
    stop("--port: expected 0 to 65535");
  }
  return { port: Number(values.port), paths: positionals };
}

try {
  const { port, paths } = readArguments();
  // A task runs in the project's root, but paths are meant from where it was typed.
  Deno.chdir(Deno.env.get("INIT_CWD") ?? ".");
  readEntries(paths, stop);
  Deno.serve({
    hostname: HOSTNAME,
    port,
    onListen: ({ port }) => console.log(`Open http://${HOSTNAME}:${port}/ (Ctrl+C stops)`),
  }, (request) => {
    // A web page could otherwise read this mail, by pointing a name of its own at loopback.
    const isOurs = [HOSTNAME, "localhost"].includes(new URL(request.url).hostname);
    // An editor takes a file away for a moment while it saves it.
    return isOurs
      ? serveMail(readEntries(paths, () => {}), request)
      : new Response(null, { status: 403 });
  });
} catch (error) {
  stop(`${reasonOf(error)}\n\n${USAGE}`);
}
