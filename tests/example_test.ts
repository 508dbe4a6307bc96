import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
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

function previewTask(cwd, ...args) {
  const { tasks } = JSON.parse(readFileSync(`${ROOT}deno.json`, "utf8"));
  return new Deno.Command(Deno.execPath(), {
    args: [...tasks.preview.split(" ").slice(1), ...args],
    cwd: ROOT,
    env: { INIT_CWD: cwd },
    stdout: "piped",
    stderr: "piped",
  });
}

Deno.test("the preview task serves files and folders on loopback, as they are now", () =>
  inTempDir(async (cwd) => {
    mkdirSync(`${cwd}/mail/old`, { recursive: true });
    writeFileSync(`${cwd}/a.txt`, "Subject: No envelope\n\nHi");
    writeFileSync(`${cwd}/mail/old/b.EML`, "Subject: In a folder\n\nHi");
    writeFileSync(`${cwd}/mail/notes.txt`, "Subject: No mail\n\nHi");
    const child = previewTask(cwd, "a.txt", "mail").spawn();
    const reader = child.stdout.getReader();
    try {
      const [origin] = /http:\/\/127\.0\.0\.1:\d+/.exec(
        new TextDecoder().decode((await reader.read()).value),
      );
      const listed = async () =>
        (await (await fetch(origin)).text()).match(/(?<=href="\.\/)\d+"><bdi>[^<]*/g).join();
      assert.equal(await listed(), '1"><bdi>No envelope,2"><bdi>In a folder');
      writeFileSync(`${cwd}/a.txt`, "Subject: Edited\n\nHello");
      writeFileSync(`${cwd}/mail/new.eml`, "Subject: New\n\nHi");
      assert.equal(await listed(), '1"><bdi>Edited,3"><bdi>New,2"><bdi>In a folder');
      assert.match(await (await fetch(`${origin}/1`)).text(), /Hello<\/pre>/);
    } finally {
      child.kill();
      await Promise.all([reader.cancel(), child.stderr.cancel(), child.status]);
    }
  }));

Deno.test("the preview task explains itself, and a mistake, with no stack trace", () =>
  inTempDir(async (cwd) => {
    for (
      const [args, status, pattern] of [
        [["--help"], 0, /^Usage/],
        [["--prot", "1"], 1, /--prot[^]*Usage/],
        [["--port", "x", "."], 1, /^--port/],
        [["missing.eml"], 1, /^missing.eml: /],
      ]
    ) {
      const { code, stdout, stderr } = await previewTask(cwd, ...args).output();
      const printed = new TextDecoder().decode(code ? stderr : stdout);
      assert.deepEqual([code, pattern.test(printed), /^\s+at /m.test(printed)], [
        status,
        true,
        false,
      ]);
    }
  }));
