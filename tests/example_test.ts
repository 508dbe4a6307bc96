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
