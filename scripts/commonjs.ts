// Adds what Node and `require` load to the ES modules that `deno pack` made.
//
// Node is slow to load hundreds of small files, so they are joined into one CommonJS file. Node's
// `import` goes to that file too, so a program that uses both ways still has one copy. Bundlers get
// the small modules, which they can drop when unused.
//
// No tool for this comes with Deno. A few patterns are enough, because the source has only named
// imports and exports, and no cycle.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { pathToFileURL } from "node:url";

const JOINED = "joined.cjs";

// `deno pack` writes each statement on one line, and puts it right after the comment before it.
const IMPORT = /(?<=^|\*\/ )(?:import|export) \{([^}]*)\} from "([^"]+)";/gm;
const EXPORT_KEYWORD = /(?<=^|\*\/ )export (?=async |function|class |const |let )/gm;
const EMPTY_EXPORT = /(?<=^|\*\/ )export \{ ?\};/gm;
/** Only a comment that starts its line, which no string or pattern in the source does. */
const DOC_COMMENT = /^ *\/\*\*[^]*?\*\/ ?/gm;
const TYPES_SPECIFIER = /((?:from |import\()"\.[^"]*)\.js"/g;

const LOADER = `
const loaded = new Map();
function loadModule(path) {
  if (!loaded.has(path)) loaded.set(path, modules[path]());
  return loaded.get(path);
}
module.exports = loadModule;
`;

function filesIn(dir: string, ending: string): string[] {
  return (readdirSync(dir, { recursive: true }) as string[])
    .map((path) => path.replaceAll("\\", "/"))
    .filter((path) => path.endsWith(ending) && !path.startsWith("examples/"))
    .sort();
}

async function exportedNames(dir: string, path: string): Promise<string[]> {
  return Object.keys(await import(pathToFileURL(join(dir, path)).href));
}

/** A module as a method that runs it and gives its exports. */
async function moduleAsMethod(dir: string, path: string): Promise<string> {
  const body = readFileSync(join(dir, path), "utf8")
    .replace(IMPORT, (_, names: string, specifier: string) => {
      const target = posix.join(posix.dirname(path), specifier);
      return `const {${names.replaceAll(" as ", ": ")}} = loadModule("${target}");`;
    })
    .replace(EXPORT_KEYWORD, "")
    .replace(EMPTY_EXPORT, "")
    .replace(DOC_COMMENT, "");
  return `"${path}"() {\n${body}\nreturn { ${(await exportedNames(dir, path)).join(", ")} };\n},\n`;
}

async function writeJoined(dir: string): Promise<void> {
  const methods = await Promise.all(filesIn(dir, ".js").map((path) => moduleAsMethod(dir, path)));
  const code = `"use strict";\nconst modules = {\n${methods.join("\n")}};\n${LOADER}`;
  new Function(code); // A statement that the patterns missed is a syntax error here.
  writeFileSync(join(dir, JOINED), code);
}

/** TypeScript takes the format of a module from its declaration file's ending. */
function writeCommonJsTypes(dir: string): void {
  for (const path of filesIn(dir, ".d.ts")) {
    const types = readFileSync(join(dir, path), "utf8").replace(TYPES_SPECIFIER, '$1.cjs"');
    writeFileSync(join(dir, path.replace(/\.ts$/, ".cts")), types);
  }
}

/** Writes the files beside an entry point: `mod.cjs` for `require`, and `mod.mjs` for Node's `import`. */
async function writeEntryPoint(dir: string, path: string): Promise<void> {
  const names = await exportedNames(dir, path);
  const joined = posix.relative(posix.dirname(path), JOINED);
  const write = (ending: string, lines: string[]): void =>
    writeFileSync(join(dir, path.replace(/\.js$/, ending)), lines.join("\n") + "\n");
  write(".cjs", [
    '"use strict";',
    `const entry = require("./${joined}")("${path}");`,
    ...names.map((name) => `exports.${name} = entry.${name};`),
  ]);
  write(".mjs", [
    'import entry from "./mod.cjs";',
    `export const { ${names.join(", ")} } = entry;`,
  ]);
  write(".d.mts", ['export * from "./mod.js";']);
}

/** Adds the files to the package in `dir`. `entryPoints` are the paths of its `mod.js` files. */
export async function addCommonJs(dir: string, entryPoints: readonly string[]): Promise<void> {
  await writeJoined(dir);
  writeCommonJsTypes(dir);
  for (const path of entryPoints) await writeEntryPoint(dir, posix.normalize(path));
}
