// Adds what Node and `require` load to a package's ES modules.
//
// Node is slow to load hundreds of small files, so esbuild joins them into a few CommonJS files.
// Node's `import` goes to those too, so a program that uses both ways has one copy. Bundlers get
// the small modules, which they drop when unused.
import { mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { ENTRY_MODULES } from "./entry_points.ts";
import { runProgram } from "./run_program.ts";

const ESBUILD = "npm:esbuild@0.28.2";
const ESBUILD_LOCK = fileURLToPath(new URL("esbuild.lock", import.meta.url));
/** The folder of the joined files. */
const JOINED = "joined";
/**
 * esbuild renames what would clash, such as `_Message`, and logs show those names. Its own cure,
 * `--keep-names`, covers every function and makes loading a third slower.
 */
const RESTORE_NAMES = `for (const [name, value] of Object.entries(exports)) {
  if (typeof value === "function" && value.name !== name) {
    Object.defineProperty(value, "name", { value: name });
  }
}`;

function writeLines(path: string, lines: string[]): void {
  writeFileSync(path, lines.join("\n") + "\n");
}

function esbuild(args: string[], cwd: string): void {
  const deno = ["run", "--allow-all", "--no-config", `--lock=${ESBUILD_LOCK}`, "--frozen"];
  runProgram(Deno.execPath(), [...deno, ESBUILD, ...args], cwd);
}

/** The file in which an entry point is joined: `send.js` for `./src/send/mod.js`. */
function joinedName(path: string): string {
  return path === "./mod.js" ? "core.js" : `${posix.basename(posix.dirname(path))}.js`;
}

/** esbuild splits shared code out only as ES modules, so it joins first and converts after. */
function writeJoined(dir: string): void {
  const [roots, chunks] = [join(dir, "roots"), join(dir, "chunks")];
  mkdirSync(roots);
  for (const path of ENTRY_MODULES) {
    // Code is split by who uses it. If every entry point uses the whole core, that stays one file.
    writeLines(join(roots, joinedName(path)), [
      'export * as core from "../mod.js";',
      `export * as entry from "../${path}";`,
    ]);
  }
  const joining = ["--bundle", "--splitting", "--format=esm", "--outdir=chunks"];
  esbuild([...readdirSync(roots).map((name) => `roots/${name}`), ...joining], dir);
  const converting = ["--format=cjs", '--banner:js="use strict";', `--outdir=${join(dir, JOINED)}`];
  esbuild([...readdirSync(chunks), ...converting], chunks);
  writeLines(join(dir, JOINED, "package.json"), ['{ "type": "commonjs" }']);
  for (const folder of [roots, chunks]) rmSync(folder, { recursive: true });
}

/** Writes the files beside an entry point: `mod.cjs` for `require`, and `mod.mjs` for Node's `import`. */
async function writeEntryPoint(dir: string, path: string): Promise<void> {
  const names = Object.keys(await import(pathToFileURL(join(dir, path)).href));
  const beside = (ending: string): string => join(dir, path.replace(/\.js$/, ending));
  const joined = posix.relative(posix.dirname(path), `${JOINED}/${joinedName(path)}`);
  writeLines(beside(".cjs"), [
    '"use strict";',
    `const { entry } = require("./${joined}");`,
    // Plain properties, not esbuild's getters, so that a test can replace one with a spy.
    ...names.map((name) => `exports.${name} = entry.${name};`),
    RESTORE_NAMES,
  ]);
  writeLines(beside(".mjs"), [
    'import entry from "./mod.cjs";',
    `export const { ${names.join(", ")} } = entry;`,
  ]);
  writeLines(beside(".d.mts"), ['export * from "./mod.js";']);
}

/** Adds the files to the package in `dir`. */
export async function addCommonJs(dir: string): Promise<void> {
  writeJoined(dir);
  for (const path of ENTRY_MODULES) await writeEntryPoint(dir, path);
}
