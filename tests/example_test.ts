import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { basename } from "node:path";
import { bytesOf, fromBase64, noise, sameBytes } from "./support/checks.ts";
import { inTempDir, ROOT, run, testWith } from "./support/programs.ts";
import { readWithPython } from "./support/readers.ts";

/** Runs the task with no files and then with some, and gives `check` each result. */
function forEachRun(check) {
  return inTempDir(async (cwd) => {
    writeFileSync(`${cwd}/Übersicht März.csv`, bytesOf("a;\x80\n1\r\n2\r"));
    writeFileSync(`${cwd}/data`, noise(5000));
    const samples = ["gradient.png", "tone.wav", "prices.csv"].map((n) =>
      `${ROOT}examples/samples/${n}`
    );
    for (const args of [[], ["Übersicht März.csv", "data"]]) {
      const task = ["task", "--config", `${ROOT}deno.json`, "example", ...args];
      const printed = await run(Deno.execPath(), task, { cwd, env: { INIT_CWD: cwd } });
      const files = args.length ? args.map((name) => `${cwd}/${name}`) : samples;
      for (const file of files) assert.ok(printed.includes(`"${basename(file)}" (base64`), printed);
      assert.match(readFileSync(`${cwd}/example.html`, "utf8"), /<h1[^>]*>Grüße aus Zürich/);
      await check(`${cwd}/example.eml`, files);
    }
  });
}

testWith(
  ["python3"],
  "Python extracts each file of the example, byte for byte",
  () =>
    forEachRun(async (eml, files) => {
      const [{ subject, parts }] = await readWithPython([readFileSync(eml)]);
      assert.equal(subject, "Grüße aus Zürich 🏔");
      assert.deepEqual(
        parts.slice(1).map((part) => part.filename),
        files.map((file) => basename(file)),
      );
      files.forEach((file, i) => sameBytes(fromBase64(parts[i + 1].content), readFileSync(file)));
    }),
);

testWith(
  ["mshow"],
  "mshow extracts each file of the example, byte for byte",
  () =>
    forEachRun(async (eml, files) => {
      for (const file of files) {
        sameBytes(
          await run("mshow", ["-O", eml, basename(file)], { raw: true }),
          readFileSync(file),
        );
      }
    }),
);

Deno.test("the preview task serves any .eml files on loopback", () =>
  inTempDir(async (cwd) => {
    writeFileSync(`${cwd}/a.eml`, "Subject: No envelope\n\nHi");
    const { tasks } = JSON.parse(readFileSync(`${ROOT}deno.json`, "utf8"));
    const args = [...tasks.preview.split(" ").slice(1), "a.eml"];
    const child = new Deno.Command(Deno.execPath(), {
      args,
      cwd: ROOT,
      env: { INIT_CWD: cwd },
      stdout: "piped",
    }).spawn();
    const reader = child.stdout.getReader();
    try {
      const [origin] = /http:\/\/127\.0\.0\.1:\d+/.exec(
        new TextDecoder().decode((await reader.read()).value),
      );
      assert.match(await (await fetch(origin)).text(), /href="\.\/1"><bdi>No envelope/);
      assert.match(await (await fetch(`${origin}/1`)).text(), /Hi<\/pre>/);
    } finally {
      child.kill();
      await Promise.all([reader.cancel(), child.status]);
    }
  }));
