import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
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

Deno.test("a separator needs neither a date nor a blank line, and prose is none", async () => {
  const [one, two] = ["Subject: 1\n\nOne\n", "Subject: 2\n\nTwo\n"];
  for (const line of ["From - ", "From ", "From a@example.org", "\ufeff" + SEPARATOR.trimEnd()]) {
    assert.deepEqual(await read(`${line}\n${one}${line}\n${two}`), [one, two], line);
  }
  for (
    const prose of [
      "From the manual:\nhttps://example.com/doc",
      "From wikipedia\nhttps://example.com/doc",
      "From Paris\nDate: 3 June",
      "From noon to 12:30 2024 was quiet",
    ]
  ) assert.deepEqual(await read(`${SEPARATOR}${one}\n${prose}\n`), [`${one}\n${prose}\n`]);
});

Deno.test("an mbox saved as UTF-16 or with CR line ends gives each message, however it is cut up", async () => {
  const texts = range(40).map((n) => `Größe 😀${"😀é".repeat(n * 9)}\n`);
  const header = "Subject: x\nContent-Type: text/plain; charset=utf-8\n\n";
  const box = texts.map((text) => `${SEPARATOR}${header}${text}\n`).join("");
  const wide = (text) => Buffer.from("\ufeff" + text, "utf16le");
  for (
    const bytes of [
      wide(box),
      wide(box.replaceAll("\n", "\r")).swap16(),
      Buffer.from(box.replaceAll("\n", "\r")),
      Buffer.from(box.replaceAll("\n", "\r\r\n")),
    ]
  ) {
    for (const source of [bytes, streamOf(bytes, [1, 7, 4099, 50])]) {
      assert.deepEqual(await Array.fromAsync(readMbox(source), (each) => each.getText()), texts);
    }
  }
});
