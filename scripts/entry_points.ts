// The fields of package.json that lead to the files of a build.
import config from "../deno.json" with { type: "json" };

/** Each entry point's name, and its file without an ending, in a build at `root`. */
function entryPointsAt(root: string): [name: string, file: string][] {
  return Object.entries(config.exports)
    .map(([name, path]) => [name, path.replace("./", root).replace(/\.ts$/, "")]);
}

/** The ES module of each entry point, from the root of the build. */
export const ENTRY_MODULES: string[] = entryPointsAt("./").map(([, file]) => `${file}.js`);

/** The fields for a build at `root`, such as `./npm/`. Each file has its declarations beside it. */
export function entryFields(root: string): object {
  const entryPoints = entryPointsAt(root);
  const conditions = (file: string): object => ({
    module: `${file}.js`, // Bundlers, for `import` and `require` alike.
    require: `${file}.cjs`,
    node: `${file}.mjs`,
    default: `${file}.js`,
  });
  const subpaths = entryPoints.filter(([name]) => name !== ".")
    .map(([name, file]) => [name.slice("./".length), [`${file}.d.cts`]]);
  return {
    exports: Object.fromEntries(entryPoints.map(([name, file]) => [name, conditions(file)])),
    // For TypeScript's `commonjs` setting, which does not read `exports`.
    main: `${root}mod.cjs`,
    types: `${root}mod.d.cts`,
    typesVersions: { "*": Object.fromEntries(subpaths) },
  };
}
