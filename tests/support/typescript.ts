// Compiles programs with TypeScript itself, against one platform's types at a time.
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import ts from "typescript";
import config from "../../deno.json" with { type: "json" };
import { ROOT } from "./programs.ts";

/** The file behind each entry point, by the name that users import. */
export const ENTRY_POINTS = Object.fromEntries(
  Object.entries(config.exports).map((
    [name, path],
  ) => [join("mimewright", name), join(ROOT, path)]),
);

/** Where one of the tests' npm packages is. */
export const packageDir = (name) =>
  dirname(createRequire(import.meta.url).resolve(`${name}/package.json`));

export function compilerOptions(more) {
  const { options } = ts.convertCompilerOptionsFromJson({
    strict: true,
    target: "es2022",
    lib: ["es2022", "dom", "dom.iterable"],
    types: [],
    module: "esnext",
    moduleResolution: "bundler",
    allowImportingTsExtensions: true,
    noEmit: true,
    paths: Object.fromEntries(Object.entries(ENTRY_POINTS).map(([name, path]) => [name, [path]])),
    ...more,
  }, ROOT);
  return options;
}

/** The compiler's complaints about a program, as text; "" if it has none. */
export function typeErrors(files, more) {
  const options = compilerOptions(more);
  const problems = ts.getPreEmitDiagnostics(ts.createProgram(files, options));
  return ts.formatDiagnostics(problems, ts.createCompilerHost(options));
}

/** Compiles the source to ES modules and declarations, in its own layout, with `.js` in imports. */
export function compileInto(outDir, more) {
  const options = compilerOptions({
    ...more,
    noEmit: false,
    declaration: true,
    rewriteRelativeImportExtensions: true,
    rootDir: ROOT,
    outDir,
  });
  // tsc leaves `.ts` in the imports of declarations, where dnt has rewritten them beforehand.
  const write = (path, text) =>
    ts.sys.writeFile(path, text.replace(/("\.\.?\/[^"]*)\.ts"/g, '$1.js"'));
  const { diagnostics } = ts.createProgram(Object.values(ENTRY_POINTS), options)
    .emit(undefined, write);
  if (diagnostics.length) {
    throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost(options)));
  }
}
