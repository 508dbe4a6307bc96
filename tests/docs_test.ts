import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { inTempDir, ROOT, run } from "./support/programs.ts";
import { ENTRY_POINTS } from "./support/typescript.ts";

const read = (path) => readFileSync(ROOT + path, "utf8");
const filesIn = (dir) =>
  readdirSync(ROOT + dir, { recursive: true }).filter((name) => name.includes("."))
    .map((name) => join(dir, name));
const PAGES = ["README.md", ...filesIn("docs").filter((path) => path.endsWith(".md"))];
const SOURCES = ["mod.ts", ...filesIn("src")];

function examplesIn(path) {
  const text = path.endsWith(".ts") ? read(path).replace(/^ *\* ?/gm, "") : read(path);
  return [...text.matchAll(/^```ts( no-run)?\n([^]*?)^```/gm)].map(([, noRun, code], i) => (
    { file: `${path.replace(/\W/g, "_")}_${i}.ts`, runs: !noRun, code }
  ));
}

Deno.test("every example type-checks, runs, and prints what it says", () =>
  inTempDir(async (cwd) => {
    const examples = [...PAGES, ...SOURCES].flatMap(examplesIn);
    assert.ok(examples.length > 20);
    const imports = Object.fromEntries(
      Object.entries(ENTRY_POINTS).map(([name, path]) => [name, pathToFileURL(path)]),
    );
    writeFileSync(`${cwd}/deno.json`, JSON.stringify({ imports }));
    for (const { file, code } of examples) writeFileSync(`${cwd}/${file}`, code);
    await run(Deno.execPath(), ["check", ...examples.map(({ file }) => file)], { cwd });
    for (const { file, code } of examples.filter(({ runs }) => runs)) {
      const printed = await run(Deno.execPath(), ["run", "--no-prompt", file], { cwd });
      const promised = code.match(/(?<=\/\/ → ).*/g);
      if (promised) assert.equal(printed.trimEnd(), promised.join("\n"), file);
    }
  }));

Deno.test("every link in the manual leads somewhere", () => {
  for (const page of PAGES) {
    for (const [link, path, anchor] of read(page).matchAll(/\]\(([^)#]*)#?([^)]*)\)/g)) {
      const target = path ? join(dirname(page), path) : page;
      assert.ok(existsSync(ROOT + target), `${page}: ${link}`);
      if (anchor) {
        assert.match(read(target), new RegExp(`^#+ ${anchor.replaceAll("-", " ")}$`, "im"));
      }
    }
  }
});

Deno.test("every error and defect code is in the manual", () => {
  const source = SOURCES.map(read).join("");
  for (
    const [pattern, ...pages] of [
      [/(?:fail\(|SendError\(|code: )\s*"([a-z\d-]+)"/g, "docs/errors.md", "docs/testing.md"],
      [/report\(\s*"([a-z\d-]+)"/g, "docs/reading.md", "docs/inbound.md"],
    ]
  ) {
    const codes = [...source.matchAll(pattern)].map(([, code]) => code);
    assert.ok(codes.length > 10);
    assert.deepEqual(codes.filter((code) => !pages.map(read).join().includes(`\`${code}\``)), []);
  }
});
