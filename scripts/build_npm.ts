// Builds the npm package from deno.json:
//   deno task build:npm [--builder dnt|pack] [--out DIR]
// Both make ESM and CommonJS. dnt, the release builder, comes from JSR; `pack` works offline.
import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import config from "../deno.json" with { type: "json" };
import { addCommonJs } from "./commonjs.ts";
import { DNT_COMPILER_OPTIONS } from "./dnt_options.ts";
import { ENTRY_MODULES, entryFields } from "./entry_points.ts";

interface Dnt {
  build(options: object): Promise<void>;
}

// In a constant, so that Deno does not fetch it before it is wanted.
const DNT: string = "jsr:@deno/dnt@0.43.2";
const ROOT = fileURLToPath(new URL("..", import.meta.url));
/** The manual, and what it links to. */
const DOCUMENTS = ["README.md", "LICENSE", "docs", "examples"];
const METADATA = {
  name: "mimewright",
  version: config.version,
  description: config.description,
  license: config.license,
  sideEffects: false,
  engines: { node: ">=20" },
};

async function buildWithDnt(dnt: Dnt, outDir: string): Promise<void> {
  Deno.chdir(ROOT);
  await dnt.build({
    entryPoints: Object.entries(config.exports).map(([name, path]) => ({ name, path })),
    outDir,
    shims: {},
    test: false,
    typeCheck: "both",
    compilerOptions: DNT_COMPILER_OPTIONS,
    package: METADATA,
  });
}

function run(program: string, args: string[], cwd: string): void {
  const { success, stderr } = new Deno.Command(program, { args, cwd }).outputSync();
  if (!success) throw new Error(`${program} failed: ${new TextDecoder().decode(stderr)}`);
}

async function buildWithPack(outDir: string): Promise<void> {
  const stage = Deno.makeTempDirSync();
  try {
    const tarball = join(stage, "out.tgz");
    run(Deno.execPath(), ["pack", "--allow-dirty", "--no-source-maps", "-o", tarball], ROOT);
    run("tar", ["-xzf", "out.tgz"], stage);
    cpSync(join(stage, "package"), outDir, { recursive: true });
  } finally {
    rmSync(stage, { recursive: true });
  }
  await addCommonJs(outDir, ENTRY_MODULES);
  const manifest = join(outDir, "package.json");
  const packed: object = JSON.parse(readFileSync(manifest, "utf8"));
  const fields = { ...packed, ...METADATA, ...entryFields("./") };
  writeFileSync(manifest, JSON.stringify(fields, null, 2) + "\n");
}

/** The examples import the source by path, which in a package goes by its name. */
function copyDocuments(outDir: string): void {
  for (const name of DOCUMENTS) cpSync(join(ROOT, name), join(outDir, name), { recursive: true });
  const examples = join(outDir, "examples");
  for (const name of readdirSync(examples).filter((name) => name.endsWith(".ts"))) {
    const code = readFileSync(join(examples, name), "utf8")
      .replace(/"\.\.(?:\/src(\/\w+))?\/mod\.ts"/g, '"mimewright$1"');
    writeFileSync(join(examples, name), code);
  }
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
    if (required) throw new Error("dnt cannot be loaded; --builder pack works offline", { cause });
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
if (dnt) await buildWithDnt(dnt, outDir);
else await buildWithPack(outDir);
copyDocuments(outDir);
console.log(`Built ${METADATA.name} ${METADATA.version} in ${outDir}`);
