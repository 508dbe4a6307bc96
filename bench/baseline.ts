// The warm small mail, beside the project's first release. It needs a clone with its history.
import assert from "node:assert/strict";
import * as today from "mimewright";
import { ms, printTable, race } from "./measure.ts";
import { WORKLOADS } from "./workloads.ts";

// In a constant, since only run.ts makes that file.
const FIRST_RELEASE: string = "./first_release.js";
const libraries: (typeof today)[] = [today, await import(FIRST_RELEASE)];
const mail = WORKLOADS["small mail"]();
const bytes = today.compose(mail).toBytes();

const rows = [["Warm small mail", "Now", "ab0206b", "In its time"]];
const jobs: Record<string, (library: typeof today) => unknown> = {
  built: ({ compose }) => compose(mail).toBytes().length,
  read: ({ decompose, parse }) => decompose(parse(bytes)).html,
};
for (const [name, job] of Object.entries(jobs)) {
  assert.equal(job(libraries[0]), job(libraries[1]));
  const [now, then] = await race(
    libraries.map((library) => () => job(library)),
  );
  rows.push([name, ms(now), ms(then), (now / then).toFixed(2)]);
}
printTable(rows);
