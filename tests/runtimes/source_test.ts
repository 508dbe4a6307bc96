// What makes one source work everywhere.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import ts from "typescript";
import config from "../../deno.json" with { type: "json" };
import { DNT_COMPILER_OPTIONS } from "../../scripts/dnt_options.ts";
import { ROOT } from "../support/programs.ts";

const FILES = [
  "mod.ts",
  ...readdirSync(ROOT + "src", { recursive: true }).filter((name) => name.endsWith(".ts"))
    .map((name) => join("src", name)),
];

/** The files that a file loads at run time. */
function importsOf(file) {
  const text = readFileSync(ROOT + file, "utf8");
  return [...text.matchAll(/^(?:import|export) (type )?[^";]*from "([^"]+)";/gm)]
    .map(([, isType, specifier]) => {
      assert.match(specifier, /^\.\.?\//, `${file} imports ${specifier}`);
      return !isType && join(dirname(file), specifier);
    }).filter(Boolean);
}

function reachedFrom(file, path = [], reached = new Set()) {
  assert.ok(!path.includes(file), `a cycle: ${[...path, file].join(" > ")}`);
  if (reached.has(file)) return reached;
  for (const next of importsOf(file)) reachedFrom(next, [...path, file], reached);
  return reached.add(file);
}

Deno.test("imports are relative and have no cycle, and mod.ts never reaches the senders", () => {
  for (const file of FILES) reachedFrom(file);
  const reached = [...reachedFrom("mod.ts")];
  assert.ok(reached.length > 50);
  assert.deepEqual(reached.filter((file) => file.startsWith(join("src", "send"))), []);
});

Deno.test("the source type-checks under dnt's lib, with no Deno or Node types", () => {
  const { options } = ts.convertCompilerOptionsFromJson({
    ...DNT_COMPILER_OPTIONS,
    strict: true,
    types: [],
    module: "esnext",
    moduleResolution: "bundler",
    allowImportingTsExtensions: true,
    noEmit: true,
  }, ROOT);
  const entries = Object.values(config.exports).map((path) => join(ROOT, path));
  const problems = ts.getPreEmitDiagnostics(ts.createProgram(entries, options));
  assert.equal(ts.formatDiagnostics(problems, ts.createCompilerHost(options)), "");
});
