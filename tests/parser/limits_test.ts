import assert from "node:assert/strict";
import { parse, parseStream } from "mimewright";
import { fails, rejects, sameBytes, streamOf, utf8 } from "../support/checks.ts";

const MULTIPART = "Content-Type: multipart/mixed; boundary=b\r\n\r\n";
const NESTED = "Content-Type: message/rfc822\r\n\r\n";

Deno.test("each limit is on by default, and names itself", () => {
  fails(() => parse(new Uint8Array((150 << 20) + 1)), "too-large", /^maxSize/);
  fails(() => parse(NESTED.repeat(101)), "too-deep", /^maxDepth.*100/);
  fails(() => parse(MULTIPART + "--b\r\n".repeat(20_000)), "too-many-parts", /^maxParts.*20000/);
  fails(() => parse("X: y\r\n".repeat(400_000)), "header-too-large", /^maxHeaderSize/);
});

Deno.test("limits can be raised and lowered, but nesting never reaches the stack's end", () => {
  assert.equal([...parse(NESTED.repeat(200), { maxDepth: 200 }).walk()].length, 201);
  fails(() => parse(NESTED.repeat(9999), { maxDepth: Infinity }), "too-deep", /256/);
  assert.equal(parse("A: b", { maxSize: 4 }).headers.get("a"), "b");
  fails(() => parse("A: é", { maxSize: 4 }), "too-large");
  assert.throws(() => parse("", { maxParts: NaN }), /^TypeError: maxParts/);
});

Deno.test("parseStream reads a stream or a Blob as parse does", async () => {
  const bytes = utf8(MULTIPART + "--b\r\n\r\npart\r\n".repeat(3000) + "--b--");
  for (const source of [streamOf(bytes, [1, 777]), new Blob([bytes])]) {
    const message = await parseStream(source, { maxParts: 3001 });
    assert.equal(message.parts.length, 3000);
    sameBytes(message.toBytes(), bytes);
  }
});

Deno.test("parseStream stops reading an endless source at any limit", async () => {
  for (
    const [head, more, options, code] of [
      ["\r\n", "text\r\n", { maxSize: 50_000 }, "too-large"],
      [MULTIPART, "--b\r\n", { maxParts: 100 }, "too-many-parts"],
      [NESTED, NESTED, {}, "too-deep"],
      ["X: ", "y", { maxHeaderSize: 30_000 }, "header-too-large"],
    ]
  ) {
    let given = 0;
    let cancelled = false;
    const source = new ReadableStream({
      pull(controller) {
        const chunk = utf8(given ? more.repeat(100) : head);
        given += chunk.length;
        controller.enqueue(chunk);
      },
      cancel: () => void (cancelled = true),
    });
    await rejects(() => parseStream(source, options), code);
    assert.ok(cancelled && given < 100_000, `${code} after ${given} bytes`);
  }
});
