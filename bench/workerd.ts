// Timing and memory in real workerd. Its clock moves in steps of 1 ms, so a cold figure is the mean
// over many isolates, without the highest and the lowest fifth.
import { Buffer } from "node:buffer";
import { readdirSync, readFileSync } from "node:fs";
import * as esbuild from "esbuild";
import { Miniflare } from "miniflare";
import { compose } from "mimewright";
import { median, ms, printTable, times } from "./measure.ts";
import { BUILD, type Contenders, HARNESS, READ, SEND } from "./worker_cases.ts";
import { BASE, type Mail, noise, WORKLOADS } from "./workloads.ts";

interface Timing {
  load: number;
  work: number;
}

/** Runs a job in the worker with this index. */
type Ask = (
  index: number,
  input: Mail | Uint8Array,
  job: { repeats: number; baseUrl?: string },
) => Promise<Timing>;

const COLD_SAMPLES = 40;

/** Starts a worker, and so an isolate, for each source. `work` is where the packages are installed. */
async function withWorkers<T>(
  work: string,
  sources: string[],
  use: (ask: Ask) => Promise<T>,
): Promise<T> {
  const bundles = new Map<string, string>();
  for (const contents of new Set(sources)) {
    const { outputFiles } = await esbuild.build({
      stdin: { contents, resolveDir: work },
      ...{
        bundle: true,
        minify: true,
        format: "esm",
        platform: "node",
        write: false,
      },
    });
    bundles.set(contents, outputFiles![0].text);
  }
  const workers = sources.map((source, index) => ({
    name: `w${index}`,
    routes: [`*/w${index}`],
    compatibilityDate: "2026-04-01",
    compatibilityFlags: source.includes("nodemailer") ? ["nodejs_compat"] : [],
    modulesRoot: "/",
    modules: [
      { type: "ESModule" as const, path: "/main.js", contents: HARNESS },
      {
        type: "ESModule" as const,
        path: "/case.js",
        contents: bundles.get(source)!,
      },
    ],
  }));
  const miniflare = new Miniflare({ cf: false, host: "127.0.0.1", workers });
  try {
    const { origin } = await miniflare.ready;
    return await use(async (index, input, job) => {
      const isMail = !ArrayBuffer.isView(input);
      const head = Buffer.from(
        JSON.stringify(
          isMail
            ? {
              ...input,
              attachments: input.attachments?.map((file) => ({
                ...file,
                content: 0,
              })),
            }
            : null,
        ),
      );
      const body = Buffer.concat([
        head,
        isMail ? input.attachments?.[0].content ?? Buffer.alloc(0) : input,
      ]);
      const headers = {
        job: JSON.stringify({
          ...job,
          headSize: head.length,
          size: body.length,
        }),
      };
      const response = await fetch(`${origin}/w${index}`, {
        method: "POST",
        headers,
        body,
      });
      if (!response.ok) throw new Error(await response.text());
      return response.json();
    });
  } finally {
    await miniflare.dispose();
  }
}

function trimmedMean(values: number[]): number {
  const cut = Math.floor(values.length / 5);
  const kept = [...values].sort((a, b) => a - b).slice(
    cut,
    values.length - cut,
  );
  return kept.reduce((sum, value) => sum + value, 0) / kept.length;
}

function coldRow(
  work: string,
  name: string,
  { ours, theirs }: Contenders,
  input: Mail | Uint8Array,
): Promise<string[]> {
  const sources = Array.from({ length: COLD_SAMPLES }, () => [ours, theirs])
    .flat();
  return withWorkers(work, sources, async (ask) => {
    const timings: Timing[] = [];
    for (const index of sources.keys()) {
      timings.push(await ask(index, input, { repeats: 1 }));
    }
    const means = (pick: (timing: Timing) => number): number[] =>
      [0, 1].map((side) => trimmedMean(timings.filter((_, index) => index % 2 === side).map(pick)));
    const cells = (
      [us, them]: number[],
    ): string[] => [ms(us), `${ms(them)} (${times(them / us)})`];
    return [
      name,
      ...cells(means(({ work }) => work)),
      ...cells(means(({ load, work }) => load + work)),
    ];
  });
}

/** The first message in a new isolate. */
export async function firstMessage(work: string): Promise<void> {
  const rows = [[
    "First message in workerd",
    "mimewright",
    "Peer",
    "With the import",
    "Peer",
  ]];
  for (const name of ["small mail", "newsletter"]) {
    const mail = WORKLOADS[name]();
    rows.push(await coldRow(work, `${name}, built (Nodemailer)`, BUILD, mail));
    rows.push(
      await coldRow(
        work,
        `${name}, read (postal-mime)`,
        READ,
        compose(mail).toBytes(),
      ),
    );
  }
  printTable(rows);
}

/** A whole send, warm, with a `fetch` that only takes the body. */
export async function warmSend(work: string): Promise<void> {
  const rows = [[
    "Warm send in workerd",
    "mimewright",
    "Peer",
    "Our time, in its",
  ]];
  for (const [name, { ours, theirs }] of Object.entries(SEND)) {
    for (
      const [workload, repeats] of [["newsletter", 200], [
        "10 MiB attachment",
        2,
      ]] as const
    ) {
      const mail = WORKLOADS[workload]();
      const rounds = await withWorkers(work, [ours, theirs], async (ask) => {
        const pairs = [];
        for (let round = 0; round < 11; round++) {
          pairs.push([
            await ask(0, mail, { repeats }),
            await ask(1, mail, { repeats }),
          ]);
        }
        return pairs.slice(2);
      });
      const [us, them] = [0, 1].map((side) => median(rounds.map((pair) => pair[side].work)));
      rows.push([
        `${name}: ${workload}`,
        ms(us),
        ms(them),
        `${(us / them).toFixed(2)}×`,
      ]);
    }
  }
  printTable(rows);
}

/** The peak resident memory of the workerd that we started, in bytes. Only Linux tells it so. */
function peakOfWorkerd(): number {
  const children = readdirSync(`/proc/${Deno.pid}/task`)
    .flatMap((task) =>
      readFileSync(`/proc/${Deno.pid}/task/${task}/children`, "utf8").match(
        /\d+/g,
      ) ?? []
    );
  const status = children.map((pid) => readFileSync(`/proc/${pid}/status`, "utf8")).find((text) =>
    text.includes("workerd")
  );
  return Number(/VmHWM:\s*(\d+)/.exec(status!)![1]) * 1024;
}

/** How far one send of a 25 MB file raises workerd's peak, the file itself included. */
export async function sendMemory(work: string): Promise<void> {
  const sink = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen(): void {} },
    async ({ body }) => {
      await body?.pipeTo(new WritableStream());
      return Response.json({ id: "1", MessageId: "1" });
    },
  );
  const job = { repeats: 1, baseUrl: `http://127.0.0.1:${sink.addr.port}` };
  const mail = {
    ...BASE,
    attachments: [{ filename: "a.pdf", content: noise(25e6) }],
  };
  const rows = [[
    "Peak memory of a 25 MB send in workerd",
    "mimewright",
    "Peer",
  ]];
  for (const [name, { ours, theirs }] of Object.entries(SEND)) {
    const row = [name];
    for (const source of [ours, theirs]) {
      row.push(
        await withWorkers(work, [source], async (ask) => {
          await ask(0, BASE, job);
          const before = peakOfWorkerd();
          await ask(0, mail, job);
          return `${Math.round((peakOfWorkerd() - before) / 1e6)} MB`;
        }),
      );
    }
    rows.push(row);
  }
  await sink.shutdown();
  printTable(rows);
}
