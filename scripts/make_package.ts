// Makes the npm package out of compiled ES modules, whichever builder compiled them.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import config from "../deno.json" with { type: "json" };
import { addCommonJs } from "./commonjs.ts";
import { entryFields } from "./entry_points.ts";

const ROOT = fileURLToPath(new URL("..", import.meta.url));
/** The manual, and what it links to. */
const DOCUMENTS = ["README.md", "LICENSE", "docs", "examples"];
const RELATIVE_JS_SPECIFIER = /((?:from |import |import\()"\.[^"]*)\.js"/g;
const ENTRY_POINT_BY_PATH = /"(?:\.\.\/)+(?:src\/(\w+)\/)?mod\.ts"/g;

function filesIn(dir: string, ending: string): string[] {
  return (readdirSync(dir, { recursive: true }) as string[]).filter((path) =>
    path.endsWith(ending)
  );
}

/** Takes the code and its types, and leaves a builder's own manifest and lock file behind. */
function copyModules(modulesDir: string, outDir: string): void {
  const paths = [...filesIn(modulesDir, ".js"), ...filesIn(modulesDir, ".d.ts")];
  for (const path of paths.filter((path) => !path.startsWith("examples"))) {
    cpSync(join(modulesDir, path), join(outDir, path));
  }
}

function writeManifest(outDir: string): void {
  const manifest = {
    name: "mimewright",
    version: config.version,
    description: config.description,
    license: config.license,
    type: "module",
    sideEffects: false,
    engines: { node: ">=20" },
    ...entryFields("./"),
  };
  writeFileSync(join(outDir, "package.json"), JSON.stringify(manifest, null, 2) + "\n");
}

/** TypeScript takes the format of a module from its declaration file's ending. */
function writeCommonJsTypes(outDir: string): void {
  for (const path of filesIn(outDir, ".d.ts")) {
    const types = readFileSync(join(outDir, path), "utf8");
    const twin = join(outDir, path.replace(/\.ts$/, ".cts"));
    writeFileSync(twin, types.replace(RELATIVE_JS_SPECIFIER, '$1.cjs"'));
  }
}

/** The examples import the source by path, which in a package goes by its name. */
function copyDocuments(outDir: string): void {
  for (const name of DOCUMENTS) cpSync(join(ROOT, name), join(outDir, name), { recursive: true });
  const examples = join(outDir, "examples");
  for (const path of filesIn(examples, ".ts")) {
    const code = readFileSync(join(examples, path), "utf8").replace(
      ENTRY_POINT_BY_PATH,
      (_, name?: string) => name ? `"mimewright/${name}"` : '"mimewright"',
    );
    writeFileSync(join(examples, path), code);
  }
}

/** `modulesDir` holds `mod.js`, `src/` and their declarations, in the source's own layout. */
export async function makePackage(modulesDir: string, outDir: string): Promise<void> {
  copyModules(modulesDir, outDir);
  writeManifest(outDir);
  await addCommonJs(outDir);
  writeCommonJsTypes(outDir);
  copyDocuments(outDir);
}
