// Tests that need another program.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../", import.meta.url));
export const IN_CI = !!Deno.env.get("CI");

/** Debian's own Python, which has Debian's modules even where another comes first on the path. */
export const SYSTEM_PYTHON = "/usr/bin/python3";

/** Prints the path of a Chromium: the lighter headless shell, or else the whole browser. */
export const FIND_CHROMIUM = "command -v chromium-headless-shell || command -v chromium";

/** `python:name` stands for a module of that Python, and `root` for being that user. */
function isInstalled(program) {
  if (program === "root") return Deno.uid() === 0;
  if (program === "chromium") return spawnSync("sh", ["-c", FIND_CHROMIUM]).status === 0;
  const module = program.split("python:")[1];
  const probe = module ? `${SYSTEM_PYTHON} -c "import ${module}"` : `command -v ${program}`;
  return spawnSync("sh", ["-c", probe]).status === 0;
}

/** A test that is skipped, visibly, where one of `programs` is missing; in CI it fails there. */
export function testWith(programs, name, fn) {
  const missing = programs.filter((program) => !isInstalled(program));
  Deno.test({
    name: missing.length ? `${name} (needs ${missing.join(", ")})` : name,
    ignore: missing.length > 0 && !IN_CI,
    fn,
  });
}

/** Runs a program to its end, and returns its output. It must succeed. */
export async function run(program, args, { input, env, cwd, raw } = {}) {
  const child = new Deno.Command(program, {
    args,
    cwd,
    env: { NO_COLOR: "1", DENO_NO_UPDATE_CHECK: "1", ...env },
    stdin: input === undefined ? "null" : "piped",
    stdout: "piped",
    stderr: "piped",
  }).spawn();
  const [{ success, stdout, stderr }] = await Promise.all([
    child.output(),
    input === undefined || new Blob([input]).stream().pipeTo(child.stdin),
  ]);
  const text = (bytes) => new TextDecoder().decode(bytes);
  assert.ok(success, `${program} ${args.join(" ")}\n${text(stderr)}${text(stdout)}`);
  return raw ? stdout : text(stdout);
}

/** Runs `use` with a new folder outside the checkout. */
export async function inTempDir(use) {
  const dir = await Deno.makeTempDir({ prefix: "mimewright-" });
  try {
    return await use(dir);
  } finally {
    await Deno.remove(dir, { recursive: true });
  }
}
