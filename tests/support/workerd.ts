// Real workerd, through miniflare, with no compatibility flags.
import { createRequire } from "node:module";
import { isAbsolute, join } from "node:path";
import * as esbuild from "esbuild";
import { Miniflare } from "miniflare";
import { inTempDir, ROOT } from "./programs.ts";

/** The tests' packages are in Deno's cache, where esbuild does not look. */
const FROM_TEST_PACKAGES = {
  name: "test packages",
  setup(build) {
    build.onResolve({ filter: /^[@a-z][^:]*$/ }, ({ path, importer }) => {
      const from = importer.startsWith(ROOT) || !isAbsolute(importer) ? import.meta.url : importer;
      const file = createRequire(from).resolve(path);
      // A Worker gets OpenPGP.js's build for browsers.
      return { path: path === "openpgp" ? join(file, "../../openpgp.min.mjs") : file };
    });
  },
};

/** Bundles a Worker into a folder outside the checkout, and runs `use` with its origin and its miniflare. */
export function withWorker(contents, options, use) {
  return inTempDir(async (dir) => {
    const scriptPath = `${dir}/worker.js`;
    await esbuild.build({
      stdin: { contents, resolveDir: ROOT },
      bundle: true,
      format: "esm",
      external: ["cloudflare:*"],
      plugins: [FROM_TEST_PACKAGES],
      outfile: scriptPath,
    });
    await esbuild.stop();
    const worker = new Miniflare({
      modules: true,
      modulesRoot: dir,
      scriptPath,
      compatibilityDate: "2026-04-01",
      cf: false,
      host: "127.0.0.1",
      // workerd prints a stack trace for each connection that fails, which some tests bring about.
      handleRuntimeStdio: (stdout, stderr) => [stdout, stderr].forEach((output) => output.resume()),
      ...options,
    });
    try {
      return await use((await worker.ready).origin, worker);
    } finally {
      await worker.dispose();
    }
  });
}
