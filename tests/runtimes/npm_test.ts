// NPM_PACKAGE=npm runs the tarball's tests on a package that dnt has built there.
import assert from "node:assert/strict";
import { chmodSync, cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { publint } from "publint";
import config from "../../deno.json" with { type: "json" };
import manifest from "../../package.json" with { type: "json" };
import { entryFields } from "../../scripts/entry_points.ts";
import { json, plain, withServer } from "../support/mock_server.ts";
import { inTempDir, ROOT, run, testWith } from "../support/programs.ts";
import {
  assertCompiles,
  assertLinksWork,
  assertPassesInJest,
  assertRuns,
  byRequire,
  makeApp,
  npm,
} from "./installed.ts";

const BUILT_BY_DNT = Deno.env.get("NPM_PACKAGE");

function makeTarball() {
  return inTempDir(async (scratch) => {
    const built = BUILT_BY_DNT ? resolve(ROOT, BUILT_BY_DNT) : `${scratch}/built`;
    if (!BUILT_BY_DNT) {
      const args = ["task", "build:npm", "--builder", "pack", "--out", built];
      await run(Deno.execPath(), args, { cwd: ROOT });
    }
    const [{ filename, files }] = JSON.parse(
      await npm(["pack", "--json", built], scratch, scratch),
    );
    return { bytes: readFileSync(`${scratch}/${filename}`), paths: files.map(({ path }) => path) };
  });
}

let made;

/** A test with an empty app, and the tarball beside it. That is built once for all of them. */
function testTarball(programs, name, use) {
  testWith(
    ["node", "npm", "tar", ...programs],
    `the tarball ${name}`,
    () =>
      inTempDir(async (scratch) => {
        made ??= await makeTarball();
        const tarball = `${scratch}/mimewright.tgz`;
        writeFileSync(tarball, made.bytes);
        const app = makeApp(scratch);
        await use({
          scratch,
          tarball,
          app,
          install: () => npm(["install", tarball], app, scratch),
        });
      }),
  );
}

const runScript = (code, cwd) => run("node", ["--input-type=module", "-e", code], { cwd });

testTarball([], "installs with npm, runs on Node and compiles", async ({ app, install }) => {
  assert.deepEqual(made.paths.filter((path) => /(^|\/)(tests|scripts|bench)\//.test(path)), []);
  await install();
  const pkgDir = `${app}/node_modules/mimewright`;
  const installed = JSON.parse(readFileSync(`${pkgDir}/package.json`, "utf8"));
  assert.deepEqual(
    [installed.version, Object.keys(installed.exports), installed.sideEffects, installed.engines],
    [config.version, Object.keys(config.exports), false, { node: ">=20" }],
  );
  assert.deepEqual(installed.dependencies ?? {}, {});
  const { messages } = await publint({ pkgDir, pack: false, level: "warning" });
  assert.deepEqual(messages, []);
  assertLinksWork(app);
  assertCompiles(app);
  await assertRuns("node", app);
  await assertRuns("node", app, byRequire);

  const script = `import { MimeText } from "mimewright"; console.log(new MimeText("hi"))`;
  assert.equal(await runScript(script, app), "text/plain (7bit, 2 bytes)\n");
});

testTarball(
  [],
  "loaded as ESM and as CommonJS works, or says why not",
  async ({ app, install }) => {
    await install();
    const shown = await runScript(
      `import { createRequire } from "node:module";
    import { compose } from "mimewright";
    const { decompose } = createRequire(import.meta.url)("mimewright");
    try {
      console.log(decompose(compose({ from: "a@example.com", subject: "One copy" })).subject);
    } catch (error) {
      console.log(error.message);
    }`,
      app,
    );
    assert.match(shown, BUILT_BY_DNT ? /^decompose: .* ESM and CommonJS/ : /^One copy\n$/);
  },
);

testTarball(["jest"], "works under Jest's defaults", async ({ app, install }) => {
  await install();
  await assertPassesInJest(app);
});

testTarball(["attw"], "has the right types under every resolution", async ({ tarball }) => {
  assert.match(await run("attw", ["--no-definitely-typed", tarball]), /No problems found/);
});

testTarball(["pnpm"], "installs with pnpm", async ({ scratch, tarball, app }) => {
  const flags = ["--offline", `--store-dir=${scratch}/store`, "--config.update-notifier=false"];
  await run("pnpm", ["add", ...flags, tarball], { cwd: app });
  await assertRuns("node", app);
});

testTarball(["bun"], "installs with Bun, and runs there", async ({ scratch, tarball, app }) => {
  await run("bun", ["add", tarball], {
    cwd: app,
    env: { BUN_INSTALL_CACHE_DIR: `${scratch}/cache` },
  });
  await assertRuns("bun", app);
});

/** A registry's answers for one package: a `deno` whose command is the Deno that runs this test. */
async function localDenoPackage(scratch) {
  const [, version] = /deno@(\S+)/.exec(manifest.scripts.prepare);
  const about = { name: "deno", version, bin: { deno: "deno.sh" } };
  mkdirSync(`${scratch}/package`);
  writeFileSync(`${scratch}/package/package.json`, JSON.stringify(about));
  writeFileSync(`${scratch}/package/deno.sh`, `#!/bin/sh\nexec "${Deno.execPath()}" "$@"\n`);
  chmodSync(`${scratch}/package/deno.sh`, 0o755);
  const tarball = await run("tar", ["-czf", "-", "package"], { cwd: scratch, raw: true });
  return (response, { url, headers }) => {
    const dist = { tarball: `http://${headers.host}/deno/-/deno.tgz` };
    const versions = { [about.version]: { ...about, dist } };
    const time = { [about.version]: new Date(0) };
    if (url === "/deno") json(200, { name: "deno", versions, time })(response);
    else plain(url.endsWith("/deno.tgz") ? 200 : 404, tarball)(response);
  };
}

testWith(
  ["node", "npm", "git", "tar"],
  "npm installs the repository from git",
  () =>
    inTempDir(async (scratch) => {
      const cwd = `${scratch}/repository`;
      const filter = (path) => !/^(\.git|npm|node_modules)$/.test(relative(ROOT, path));
      cpSync(ROOT, cwd, { recursive: true, filter });
      const identity = ["-c", "user.name=test", "-c", "user.email=test@example.com"];
      for (const args of [["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "All"]]) {
        await run("git", [...identity, ...args], { cwd });
      }
      const app = makeApp(scratch);
      await withServer(
        [await localDenoPackage(scratch)],
        (registry) => npm(["install", `git+file://${cwd}`], app, scratch, registry),
      );
      assertCompiles(app);
      assertLinksWork(app);
      await assertRuns("node", app);
      await assertRuns("node", app, byRequire);
    }),
);

Deno.test("package.json, which serves git installs, agrees with deno.json", () => {
  for (const key of ["version", "description", "license"]) assert.equal(manifest[key], config[key]);
  for (const [key, value] of Object.entries(entryFields("./npm/"))) {
    assert.equal(JSON.stringify(manifest[key]), JSON.stringify(value)); // The order counts too.
  }
});
