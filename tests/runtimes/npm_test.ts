// NPM_PACKAGE=npm runs the tarball's test on a package that dnt has built there.
import assert from "node:assert/strict";
import { chmodSync, cpSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { relative, resolve } from "node:path";
import { publint } from "publint";
import ts from "typescript";
import config from "../../deno.json" with { type: "json" };
import manifest from "../../package.json" with { type: "json" };
import { json, plain, withServer } from "../support/mock_server.ts";
import { inTempDir, ROOT, run, testWith } from "../support/programs.ts";
import { assertSameAsDeno, copySharedSet } from "./same_bytes.ts";

const BUILT_BY_DNT = Deno.env.get("NPM_PACKAGE");

const CONSUMER = `
import { compose, decompose, type Encoder, MimeImage, MimeMultipart, MimeApplication, parse } from "mimewright";
import { cloudflare, type Receipt, resend, type Sender } from "mimewright/send";

const encoder: Encoder = { name: "x-same", encode: (bytes) => bytes };
const message: MimeMultipart = new MimeMultipart().to("a@example.com")
  .attach(new MimeImage(Uint8Array.of(255, 216, 255, 224)), new MimeApplication("x", { encoder }));
const subject: string | undefined = decompose(parse(message.toBytes())).subject;
export const response = new Response(compose({ from: "a@example.com", subject }).toStream());
export const sending = (sender: Sender = resend({ apiKey: "k" })): Promise<Receipt> => sender.send(message);
declare class EmailMessage { constructor(from: string, to: string, raw: ReadableStream | string); to: string }
export const bound = (binding: { send(message: EmailMessage): Promise<void> }) => cloudflare({ binding, EmailMessage });
// @ts-expect-error The types are real ones, and so refuse this.
compose({ subject: 17 });
`;

/** Runs npm with a cache of its own, and with no registry but the one given. */
function npm(args, cwd, scratch, registry) {
  const settings = {
    cache: `${scratch}/cache`,
    audit: "false",
    fund: "false",
    update_notifier: "false",
  };
  const env = Object.entries({ ...settings, ...registry ? { registry } : { offline: "true" } })
    .map(([name, value]) => [`npm_config_${name}`, value]);
  return run("npm", args, { cwd, env: Object.fromEntries(env) });
}

function makeApp(scratch) {
  const app = `${scratch}/app`;
  mkdirSync(app);
  writeFileSync(`${app}/package.json`, '{ "type": "module" }');
  copySharedSet(app);
  return app;
}

function assertRunsOnNode(cwd, load = (name) => `await import("${name}")`) {
  return assertSameAsDeno(async (origin) => {
    writeFileSync(
      `${cwd}/main.js`,
      `import { createRequire } from "node:module";
      import { buildSharedSet } from "./shared_set.js";
      const require = createRequire(import.meta.url);
      const set = await buildSharedSet(${load("mimewright")}, ${
        load("mimewright/send")
      }, "${origin}");
      console.log(JSON.stringify(set));`,
    );
    return JSON.parse(await run("node", ["main.js"], { cwd }));
  });
}

function assertCompiles(app) {
  writeFileSync(`${app}/consumer.ts`, CONSUMER);
  const { options } = ts.convertCompilerOptionsFromJson(
    { strict: true, module: "nodenext", target: "es2022", types: [], noEmit: true },
    app,
  );
  const problems = ts.getPreEmitDiagnostics(ts.createProgram([`${app}/consumer.ts`], options));
  assert.equal(ts.formatDiagnostics(problems, ts.createCompilerHost(options)), "");
}

testWith(
  ["node", "npm", "tar"],
  "Node installs the tarball, runs it and compiles against it",
  () =>
    inTempDir(async (scratch) => {
      const built = BUILT_BY_DNT ? resolve(ROOT, BUILT_BY_DNT) : `${scratch}/built`;
      if (!BUILT_BY_DNT) {
        await run(Deno.execPath(), ["task", "build:npm", "--builder", "pack", "--out", built], {
          cwd: ROOT,
        });
      }
      const [{ filename, files }] = JSON.parse(
        await npm(["pack", "--json", built], scratch, scratch),
      );
      const paths = files.map(({ path }) => path);
      assert.deepEqual(
        paths.filter((path) => /(^|\/)(tests|examples|scripts|bench)\//.test(path)),
        [],
      );
      assert.ok(paths.includes("README.md") && paths.includes("LICENSE"));

      const app = makeApp(scratch);
      await npm(["install", `${scratch}/${filename}`], app, scratch);
      const pkgDir = `${app}/node_modules/mimewright`;
      const installed = JSON.parse(readFileSync(`${pkgDir}/package.json`, "utf8"));
      assert.deepEqual(
        [
          installed.version,
          Object.keys(installed.exports),
          installed.sideEffects,
          installed.engines,
        ],
        [config.version, Object.keys(config.exports), false, { node: ">=20" }],
      );
      assert.deepEqual(installed.dependencies ?? {}, {});
      const { messages } = await publint({ pkgDir, pack: false, level: "warning" });
      assert.deepEqual(messages, []);
      assertCompiles(app);
      await assertRunsOnNode(app);
      if (BUILT_BY_DNT) await assertRunsOnNode(app, (name) => `require("${name}")`);

      const script = `import { MimeText } from "mimewright"; console.log(new MimeText("hi"))`;
      const shown = await run("node", ["--input-type=module", "-e", script], { cwd: app });
      assert.equal(shown, "text/plain (7bit, 2 bytes)\n");
    }),
);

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
      await assertRunsOnNode(app);
    }),
);

Deno.test("package.json, which serves git installs, agrees with deno.json", () => {
  for (const key of ["version", "description", "license"]) assert.equal(manifest[key], config[key]);
  const built = (path, ending) => path.replace("./", "./npm/").replace(/\.ts$/, ending);
  assert.deepEqual(
    Object.entries(manifest.exports),
    Object.entries(config.exports)
      .map(([name, path]) => [name, { types: built(path, ".d.ts"), default: built(path, ".js") }]),
  );
});
