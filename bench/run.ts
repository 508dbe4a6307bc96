// deno task bench [speed] [baseline] [workerd] [features] [many] [scaling] [memory] [cold] [size]
// Installs the npm build and the pinned peers in a temporary folder, and runs the
// same scripts there on Deno and on Node.
import { writeFileSync } from "node:fs";
import { cpus } from "node:os";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import * as esbuild from "esbuild";
import config from "./deno.json" with { type: "json" };
import { kilobytes, median, ms, printTable, times } from "./measure.ts";
import { firstMessage, sendMemory, warmSend } from "./workerd.ts";

const HERE = fileURLToPath(new URL(".", import.meta.url));
const RUNTIMES: Record<string, string[]> = {
  Deno: [
    Deno.execPath(),
    "run",
    "--allow-read",
    "--allow-env",
    "--allow-sys",
    "--allow-run",
    "--allow-net=127.0.0.1",
    "--no-lock",
  ],
  Node: ["node"],
};
const work = Deno.makeTempDirSync({ prefix: "mimewright-bench-" });

function run([program, ...args]: string[]): string {
  const { success, stdout } = new Deno.Command(program, {
    args,
    cwd: work,
    stderr: "inherit",
  })
    .outputSync();
  if (!success) throw new Error(`${program} ${args.join(" ")} failed`);
  return new TextDecoder().decode(stdout);
}

async function install(): Promise<void> {
  const peers = Object.values(config.imports).filter((pin) =>
    /^npm:(?!esbuild|miniflare)/.test(pin)
  );
  writeFileSync(`${work}/package.json`, '{ "type": "module" }');
  run([
    "npm",
    "install",
    "--silent",
    "--ignore-scripts",
    ...peers.map((pin) => pin.slice(4)),
  ]);
  const build = [
    `${HERE}../scripts/build_npm.ts`,
    "--builder",
    "pack",
    "--out",
    "node_modules/mimewright",
  ];
  run([
    Deno.execPath(),
    "run",
    "--allow-all",
    "--no-config",
    "--no-lock",
    ...build,
  ]);
  const entryPoints = [
    "speed",
    "baseline",
    "features",
    "many",
    "many_server",
    "scaling",
    "memory",
    "cold",
  ].map(
    (name) => `${HERE}${name}.ts`,
  );
  await esbuild.build({
    entryPoints,
    outdir: work,
    bundle: true,
    packages: "external",
    format: "esm",
  });
}

function onEachRuntime(measure: (command: string[]) => void): void {
  for (const [name, command] of Object.entries(RUNTIMES)) {
    console.log(`### ${name}\n`);
    measure(command);
  }
}

function memory(command: string[]): void {
  // A child starts with its parent's peak as its own, so a small shell stands between.
  const fresh = ["sh", "-c", '"$@"; exit $?', "sh", ...command];
  const peak = (job: string, size: number): number =>
    median(
      [1, 2, 3].map(() => Number(run([...fresh, "memory.js", job, String(size)])) / 2 ** 20),
    );
  const compare = (
    name: string,
    job: string,
    small: number,
    large: number,
  ): string[] => {
    const [low, high] = [peak(job, small), peak(job, large)];
    const result = small
      ? `${(high / low).toFixed(2)}× the smaller`
      : `grows by ${((high - low) / large).toFixed(2)}× the input`;
    return [
      name,
      `${small} MiB: ${low.toFixed(0)} MiB`,
      `${large} MiB: ${high.toFixed(0)} MiB`,
      result,
    ];
  };
  printTable([
    ["Peak resident memory", "Smaller input", "Larger input", "Result"],
    compare("toStream, from a stream", "stream", 100, 1024),
    compare("toStream, from memory", "bytes", 0, 200),
    compare("toBytes", "mimewright", 0, 200),
    compare("Nodemailer's build", "Nodemailer", 0, 200),
    compare("SMTP, from a stream", "smtp", 100, 500),
    compare("readMbox", "mbox", 100, 1024),
  ]);
  const [few, many] = [10_000, 100_000].map((count) => peak("many", count));
  const each = Math.round((many - few) * 2 ** 20 / 90_000);
  console.log(
    `sendMany over SMTP: ${few.toFixed(0)} MiB for 10,000 messages, and ${many.toFixed(0)} MiB ` +
      `for 100,000. That is ${each} bytes for each further result.\n`,
  );
}

/** Bundles a module as a Worker's or a function's build would. */
async function bundle(
  contents: string,
): Promise<{ code: Uint8Array; metafile: esbuild.Metafile }> {
  const { outputFiles, metafile } = await esbuild.build({
    stdin: { contents, resolveDir: work },
    bundle: true,
    minify: true,
    format: "esm",
    platform: "node",
    write: false,
    metafile: true,
  });
  return { code: outputFiles[0].contents, metafile };
}

async function cold(): Promise<void> {
  // Split, so that each library is one file, loaded only when it is the one measured.
  await esbuild.build({
    entryPoints: [`${work}/cold.js`],
    outdir: `${work}/bundled`,
    bundle: true,
    splitting: true,
    minify: true,
    format: "esm",
    platform: "node",
    external: ["mailparser", "mimetext"],
  });
  onEachRuntime((command) => {
    const rows = [[
      "Cold process",
      "Import",
      "First message",
      "Both",
      "Against Nodemailer",
    ]];
    for (
      const [form, script] of [["bundled", "bundled/cold.js"], [
        "as installed",
        "cold.js",
      ]]
    ) {
      const names = ["mimewright", "Nodemailer"];
      const runs = Array.from(
        { length: 15 },
        () => names.map((name): number[] => JSON.parse(run([...command, script, name]))),
      );
      const medians = names.map((_, i) =>
        [0, 1].map((step) => median(runs.map((pair) => pair[i][step])))
      );
      const totals = medians.map(([load, first]) => load + first);
      names.forEach((name, i) =>
        rows.push([
          `${name}, ${form}`,
          ...[...medians[i], totals[i]].map(ms),
          times(totals[1] / totals[i]),
        ])
      );
    }
    printTable(rows);
  });
  const timeRequire = (name: string): number =>
    Number(
      run([
        "node",
        "-p",
        `t = performance.now(); require("${name}"); String(performance.now() - t)`,
      ]),
    );
  const names = ["mimewright", "nodemailer/lib/mail-composer"];
  const pairs = Array.from({ length: 15 }, () => names.map(timeRequire));
  const [ours, theirs] = names.map((_, i) => median(pairs.map((pair) => pair[i])));
  console.log(
    `require on Node: ${ms(ours)}, against ${ms(theirs)} (${times(theirs / ours)}).\n`,
  );
}

async function size(): Promise<void> {
  const rows = [["Import", "Minified and gzipped"]];
  for (
    const [names, from] of [
      ["{ compose }", "mimewright"],
      ["{ parse, decompose }", "mimewright"],
      ["*", "mimewright"],
      ["{ ses }", "mimewright/send"],
      ["{ default }", "nodemailer/lib/mail-composer"],
    ]
  ) {
    const { code } = await bundle(`export ${names} from "${from}"`);
    rows.push([
      `\`${names}\` from ${from}`,
      kilobytes(gzipSync(code, { level: 9 }).length),
    ]);
  }
  printTable(rows);

  const { metafile } = await bundle('export { compose } from "mimewright"');
  const shares = new Map<string, number>();
  for (
    const [path, { bytesInOutput }] of Object.entries(
      Object.values(metafile.outputs)[0].inputs,
    )
  ) {
    const folder = /src\/\w+\//.exec(path)?.[0] ?? "src/";
    if (bytesInOutput) {
      shares.set(folder, (shares.get(folder) ?? 0) + bytesInOutput);
    }
  }
  const largestFirst = [...shares].sort((a, b) => b[1] - a[1]);
  printTable([
    ["In `{ compose }`", "Minified"],
    ...largestFirst.map(([folder, n]) => [folder, kilobytes(n)]),
  ]);
}

async function baseline(): Promise<void> {
  run([
    "git",
    "-C",
    `${HERE}..`,
    "archive",
    "--prefix=first/",
    "-o",
    `${work}/first.tar`,
    "ab0206b",
  ]);
  run(["tar", "-xf", "first.tar"]);
  const outfile = `${work}/first_release.js`;
  await esbuild.build({
    entryPoints: [`${work}/first/mod.ts`],
    outfile,
    bundle: true,
    format: "esm",
  });
  onEachRuntime((command) => console.log(run([...command, "baseline.js"])));
}

async function workerd(): Promise<void> {
  await firstMessage(work);
  await warmSend(work);
  await sendMemory(work);
}

const SECTIONS: Record<string, () => void | Promise<void>> = {
  speed: () => onEachRuntime((command) => console.log(run([...command, "speed.js"]))),
  baseline,
  workerd,
  features: () => onEachRuntime((command) => console.log(run([...command, "features.js"]))),
  many: () => onEachRuntime((command) => console.log(run([...command, "many.js"]))),
  scaling: () => onEachRuntime((command) => console.log(run([...command, "scaling.js"]))),
  memory: () => onEachRuntime(memory),
  cold,
  size,
};

try {
  const wanted = Deno.args.length ? Deno.args : Object.keys(SECTIONS);
  if (!wanted.every((name) => name in SECTIONS)) {
    throw new Error(`choose from ${Object.keys(SECTIONS)}`);
  }
  await install();
  const node = run(["node", "--version"]).trim();
  console.log(
    `${cpus().length} × ${cpus()[0].model}; Deno ${Deno.version.deno}; Node ${node}\n`,
  );
  for (const name of wanted) {
    console.log(`## ${name}\n`);
    await SECTIONS[name]();
  }
} finally {
  await esbuild.stop();
  Deno.removeSync(work, { recursive: true });
}
