import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readMbox } from "mimewright/inbound";
import * as any from "../support/arbitraries.ts";
import { bytesOf, latin1, range, rejects, streamOf } from "../support/checks.ts";
import { inTempDir, run, testWith } from "../support/programs.ts";

const SEPARATOR = "From a@example.org Sat Jan  3 01:05:34 2026\n";
const read = (source, options) =>
  Array.fromAsync(readMbox(source, options), (message) => latin1(message.toBytes()));
const MESSAGES = range(30).map((n) =>
  `Subject: ${n}\n\nFrom here\n${"é line\n".repeat(n * n)}${"\n".repeat(n % 3)}`
);

testWith(
  ["python3"],
  "a mailbox that Python wrote gives its messages back, however it is cut up",
  () =>
    inTempDir(async (cwd) => {
      const script = "import json, mailbox, sys; box = mailbox.mbox('box')\n" +
        "for m in json.load(sys.stdin): box.add(m.encode('latin1'))\nbox.close()";
      await run("python3", ["-c", script], { cwd, input: JSON.stringify(MESSAGES) });
      const bytes = await Deno.readFile(`${cwd}/box`);
      for (const source of [bytes, new Blob([bytes]), streamOf(bytes, [1, 7, 4099, 50])]) {
        assert.deepEqual(await read(source), MESSAGES);
      }
      const withCrlf = (text) => text.replaceAll("\n", "\r\n");
      assert.deepEqual(await read(bytesOf(withCrlf(latin1(bytes)))), MESSAGES.map(withCrlf));
    }),
);

Deno.test("quoting is undone once, an unquoted From stays, and a lone message is one", async () => {
  const body = "\n>>From a\n>From b\n\nFrom here on\nwe go\n> From c\n";
  assert.deepEqual(await read(`\ufeff${SEPARATOR}A: 1\n${body}\nFrom x\nA: 2\n\n`), [
    `A: 1\n${body.replace(/^>(?=>*From)/gm, "")}`,
    "A: 2\n",
  ]);
  assert.deepEqual([await read("A: 1\n\nHi"), await read("\n"), await read("")], [
    ["A: 1\n\nHi"],
    [],
    [],
  ]);
});

Deno.test("the limits hold for each message, and stopping cancels the source", async () => {
  const entry = SEPARATOR + "A: 1\n\n" + "text\n".repeat(100);
  assert.equal((await read(entry.repeat(99), { maxSize: 600 })).length, 99);
  await rejects(() => read(entry, { maxHeaderSize: 2 }), "header-too-large");
  let cancelled = 0;
  const endless = (text) =>
    new ReadableStream({
      pull: (controller) => controller.enqueue(bytesOf(text)),
      cancel: () => void cancelled++,
    });
  await rejects(() => read(endless("x".repeat(999)), { maxSize: 1e5 }), "too-large");
  for await (const _ of readMbox(endless(entry))) break;
  assert.equal(cancelled, 2);
});

Deno.test("a damaged mbox reads the same in any chunks", async () => {
  const mbox = bytesOf(MESSAGES.slice(12, 19).map((text) => SEPARATOR + text + "\n").join(""));
  await fc.assert(
    fc.asyncProperty(
      any.mutationsOf(mbox),
      fc.integer({ min: 100, max: 5000 }),
      async (bytes, size) => {
        assert.deepEqual(await read(streamOf(bytes, [size])), await read(bytes));
      },
    ),
    any.seeded(),
  );
});
