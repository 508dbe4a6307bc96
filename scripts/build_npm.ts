// Builds the npm package from deno.json:
//   deno task build:npm [--builder dnt|pack] [--out DIR]
// A builder only makes ES modules and declarations. `makePackage` does the rest for both.
import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import config from "../deno.json" with { type: "json" };
import { DNT_COMPILER_OPTIONS } from "./dnt_options.ts";
import { makePackage } from "./make_package.ts";
import { runProgram } from "./run_program.ts";

interface Dnt {
  build(options: object): Promise<void>;
}

// In a constant, so that Deno does not fetch it before it is wanted.
const DNT: string = "jsr:@deno/dnt@0.43.2";
const ROOT = fileURLToPath(new URL("..", import.meta.url));

/** Compiles the source inside `stage`, and gives the folder that holds `mod.js`. */
async function compileWithDnt(dnt: Dnt, stage: string): Promise<string> {
  Deno.chdir(ROOT);
  await dnt.build({
    entryPoints: Object.entries(config.exports).map(([name, path]) => ({ name, path })),
    outDir: stage,
    shims: {},
    test: false,
    scriptModule: false,
    skipSourceOutput: true,
    compilerOptions: DNT_COMPILER_OPTIONS,
    package: { name: "mimewright", version: config.version },
  });
  return join(stage, "esm");
}

/** The same without the registry that dnt comes from. */
function compileWithPack(stage: string): string {
  const tarball = join(stage, "out.tgz");
  runProgram(Deno.execPath(), ["pack", "--allow-dirty", "--no-source-maps", "-o", tarball], ROOT);
  runProgram("tar", ["-xzf", "out.tgz"], stage);
  return join(stage, "package");
}

/** Empties the output folder, but never one that holds anything but an earlier build. */
function prepareOutDir(outDir: string): void {
  mkdirSync(outDir, { recursive: true });
  if (outDir === join(ROOT, "npm")) {
    rmSync(outDir, { recursive: true });
    mkdirSync(outDir);
  } else if (readdirSync(outDir).length) throw new Error(`--out: ${outDir} is not empty`);
}

async function loadDnt(required: boolean): Promise<Dnt | undefined> {
  try {
    return await import(DNT);
  } catch (cause) {
    if (required) throw new Error("dnt cannot be loaded; --builder pack needs no JSR", { cause });
    console.log("dnt cannot be loaded, so building with deno pack.");
  }
}

const { builder, out } = parseArgs({
  args: Deno.args,
  options: { builder: { type: "string" }, out: { type: "string" } },
}).values;
if (builder !== undefined && builder !== "dnt" && builder !== "pack") {
  throw new Error(`--builder: expected dnt or pack, not ${builder}`);
}
const outDir = out ? resolve(out) : join(ROOT, "npm");
const dnt = builder === "pack" ? undefined : await loadDnt(builder === "dnt");
prepareOutDir(outDir);
const stage = Deno.makeTempDirSync();
try {
  await makePackage(dnt ? await compileWithDnt(dnt, stage) : compileWithPack(stage), outDir);
} finally {
  rmSync(stage, { recursive: true });
}
console.log(`Built mimewright ${config.version} in ${outDir}`);
