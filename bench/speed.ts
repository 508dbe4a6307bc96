// Building and reading, beside the other libraries.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { type Builder, BUILDERS, type Read, READERS } from "./libraries.ts";
import { ms, printTable, race, times } from "./measure.ts";
import { type Mail, WORKLOADS } from "./workloads.ts";

const load = <T>(loaders: Record<string, () => Promise<T>>): Promise<T[]> =>
  Promise.all(Object.values(loaders).map((loader) => loader()));
const builders = await load(BUILDERS);
const readers = await load(READERS);
const [, judge] = readers;

function readsBack(read: Read, mail: Mail): boolean {
  const tidy = (text?: string | false): string => (text || "").replaceAll("\r\n", "\n").trim();
  const files = mail.attachments ?? [];
  return read.subject === mail.subject && tidy(read.text) === tidy(mail.text) &&
    tidy(read.html) === tidy(mail.html) &&
    read.attachments.length === files.length &&
    files.every(({ content }, i) =>
      content.equals(new Uint8Array(read.attachments[i].content as ArrayBuffer))
    );
}

/** Whether the output is 7-bit mail with legal lines, which postal-mime reads back. LF is let pass: Nodemailer's transports mend it. */
async function buildsValidMail(build: Builder, mail: Mail): Promise<boolean> {
  const bytes = Buffer.from(await build(mail) as Uint8Array);
  const isLegal = (line: string): boolean => line.length <= 998 && /^[\t -~]*$/.test(line);
  return bytes.toString("latin1").split(/\r?\n/).every(isLegal) &&
    readsBack(await judge(bytes), mail);
}

function cells(
  [ours, ...others]: number[],
  [isOursRight, ...areRight]: boolean[],
): string[] {
  assert.ok(isOursRight, "mimewright's result is wrong");
  return [
    ms(ours),
    ...others.map((time, i) => `${ms(time)} (${times(time / ours)})${areRight[i] ? "" : " †"}`),
  ];
}

const building = [["Build", ...Object.keys(BUILDERS)]];
const reading = [["Read", ...Object.keys(READERS)]];
for (const [name, make] of Object.entries(WORKLOADS)) {
  const mail = make();
  const valid = await Promise.all(
    builders.map((build) => buildsValidMail(build, mail)),
  );
  building.push([
    name,
    ...cells(await race(builders.map((build) => () => build(mail))), valid),
  ]);

  // Nodemailer's output as it travels, so that no reader is given its own writer's mail.
  const theirs = Buffer.from(await builders[1](mail) as Uint8Array).toString(
    "latin1",
  );
  const bytes = Buffer.from(theirs.replace(/\r?\n/g, "\r\n"), "latin1");
  const right = await Promise.all(readers.map(async (read) => {
    try {
      return readsBack(await read(bytes), mail);
    } catch {
      return false;
    }
  }));
  const tasks = readers.map((read, i) => right[i] ? () => read(bytes) : () => {});
  const row = cells(await race(tasks), right);
  reading.push([name, ...row.map((cell, i) => right[i] ? cell : "fails")]);
}
printTable(building);
console.log(
  "† Not valid mail: 8-bit or overlong lines, or it does not read back.\n",
);
printTable(reading);

const large = WORKLOADS["10 MiB attachment"]();
const output = builders[0](large) as Uint8Array;
const [build, copy] = await race([
  () => builders[0](large),
  () => output.slice(),
]);
console.log(
  `10 MiB build: ${ms(build)}, ${times(build / copy)} allocating and copying its output (${
    ms(copy)
  }).\n`,
);
