// Adds what Node and `require` load to the ES modules that `deno pack` made.
//
// Node is slow to load hundreds of small files, so they are joined into one CommonJS file for each
// entry point's folder. Node's `import` goes to those too, so a program that uses both ways still
// has one copy. Bundlers get the small modules, which they can drop when unused.
//
// No offline tool for this comes with Deno. A few patterns are enough, because the source has only
// named imports and exports, no cycle, and no name that two files export.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, posix } from "node:path";
import { pathToFileURL } from "node:url";

/** A package that is being built. */
interface Build {
  readonly dir: string;
  /** The paths of its `mod.js` files, which only pass on what other modules export. */
  readonly entryPoints: readonly string[];
}

// `deno pack` writes each statement on one line, and puts it right after the comment before it.
const IMPORT = /(?<=^|\*\/ )(?:import|export) \{([^}]*)\} from "([^"]+)";/gm;
const EXPORT_KEYWORD = /(?<=^|\*\/ )export (?=async |function|class |const |let )/gm;
const EMPTY_EXPORT = /(?<=^|\*\/ )export \{ ?\};/gm;
/** Only a comment that starts its line, which no string or pattern in the source does. */
const DOC_COMMENT = /^ *\/\*\*[^]*?\*\/ ?/gm;
const TYPES_SPECIFIER = /((?:from |import\()"\.[^"]*)\.js"/g;

function filesIn({ dir }: Build, ending: string): string[] {
  return (readdirSync(dir, { recursive: true }) as string[])
    .map((path) => path.replaceAll("\\", "/"))
    .filter((path) => path.endsWith(ending) && !path.startsWith("examples/"))
    .sort();
}

function read({ dir }: Build, path: string): string {
  return readFileSync(join(dir, path), "utf8");
}

function resolve(from: string, specifier: string): string {
  return posix.join(posix.dirname(from), specifier);
}

async function exportedNames({ dir }: Build, path: string): Promise<string[]> {
  return Object.keys(await import(pathToFileURL(join(dir, path)).href));
}

/** The joined file that holds a module. */
function homeOf({ entryPoints }: Build, path: string): string {
  const folders = entryPoints.map((entryPoint) => posix.dirname(entryPoint));
  const folder = folders.find((folder) => path.startsWith(`${folder}/`)) ?? "core";
  return `joined/${posix.basename(folder)}.cjs`;
}

/** The modules, each after those that it imports. */
function inRunningOrder(build: Build): string[] {
  const ordered = new Set<string>();
  function add(path: string): void {
    if (ordered.has(path)) return;
    for (const [, , specifier] of read(build, path).matchAll(IMPORT)) add(resolve(path, specifier));
    ordered.add(path);
  }
  build.entryPoints.forEach(add);
  return [...ordered].filter((path) => !build.entryPoints.includes(path));
}

/** A module's code as it stands in the file `home`, where its neighbours' exports are in scope. */
function withoutModuleSyntax(build: Build, path: string, home: string): string {
  return read(build, path)
    .replace(IMPORT, (_, names: string, specifier: string) => {
      if (names.includes(" as ")) throw new Error(`${path}: an import may not be renamed`);
      const source = homeOf(build, resolve(path, specifier));
      const relative = posix.relative(posix.dirname(home), source);
      return source === home ? "" : `const {${names}} = require("./${relative}");`;
    })
    .replace(EXPORT_KEYWORD, "")
    .replace(EMPTY_EXPORT, "")
    .replace(DOC_COMMENT, "");
}

async function writeJoined(build: Build, home: string, paths: readonly string[]): Promise<void> {
  const allNames = [];
  let code = '"use strict";\n';
  for (const path of paths) {
    const names = await exportedNames(build, path);
    const hiding = names.find((name) => name in globalThis);
    if (hiding) throw new Error(`${path}: the export ${hiding} would hide a global; rename it`);
    allNames.push(...names);
    const body = withoutModuleSyntax(build, path, home).trim();
    code +=
      `// ${path}\nconst { ${names} } = (function () {\n${body}\nreturn { ${names} };\n})();\n`;
  }
  code += `module.exports = { ${allNames} };\n`;
  new Function(code); // A name that stands twice, or a statement that was missed, fails here.
  writeFileSync(join(build.dir, home), code);
}

/** TypeScript takes the format of a module from its declaration file's ending. */
function writeCommonJsTypes(build: Build): void {
  for (const path of filesIn(build, ".d.ts")) {
    const types = read(build, path).replace(TYPES_SPECIFIER, '$1.cjs"');
    writeFileSync(join(build.dir, path.replace(/\.ts$/, ".cts")), types);
  }
}

/** Writes the files beside an entry point: `mod.cjs` for `require`, and `mod.mjs` for Node's `import`. */
async function writeEntryPoint(build: Build, path: string): Promise<void> {
  const names = await exportedNames(build, path);
  const write = (ending: string, lines: string[]): void =>
    writeFileSync(join(build.dir, path.replace(/\.js$/, ending)), lines.join("\n") + "\n");
  write(".cjs", [
    '"use strict";',
    withoutModuleSyntax(build, path, path).trim(),
    ...names.map((name) => `exports.${name} = ${name};`),
  ]);
  write(".mjs", ['import entry from "./mod.cjs";', `export const { ${names} } = entry;`]);
  write(".d.mts", ['export * from "./mod.js";']);
}

/** Adds the files to the package in `dir`. `entryPoints` are the paths of its `mod.js` files. */
export async function addCommonJs(dir: string, entryPoints: readonly string[]): Promise<void> {
  const build = { dir, entryPoints: entryPoints.map((path) => posix.normalize(path)) };
  mkdirSync(join(dir, "joined"));
  for (const [home, paths] of Map.groupBy(inRunningOrder(build), (path) => homeOf(build, path))) {
    await writeJoined(build, home, paths);
  }
  writeCommonJsTypes(build);
  for (const path of build.entryPoints) await writeEntryPoint(build, path);
}
