import assert from "node:assert/strict";
import { defaultRegistry, MimeText, parse } from "mimewright";
import { bytesOf, fails, latin1, utf8 } from "../support/checks.ts";
import { testWith } from "../support/programs.ts";
import { readWithPython } from "../support/readers.ts";

const charsetOf = (part) => part.headers.getParam("content-type", "charset");

Deno.test("the charset follows the text unless it is given", () => {
  assert.equal(charsetOf(new MimeText("plain")), "us-ascii");
  assert.equal(charsetOf(new MimeText("é")), "utf-8");
  assert.equal(charsetOf(new MimeText("plain", { charset: "UTF8" })), "utf-8");
  assert.equal(charsetOf(new MimeText("plain", { charset: null })), undefined);
});

Deno.test("iso-8859-1 is not windows-1252", () => {
  assert.equal(latin1(new MimeText("é", { charset: "latin1" }).getPayload()), "\xe9");
  assert.equal(latin1(new MimeText("€", { charset: "windows-1252" }).getPayload()), "\x80");
  fails(() => new MimeText("€", { charset: "iso-8859-1" }), "charset-mismatch", /iso-8859-1/);
  fails(() => new MimeText("é", { charset: "us-ascii" }), "charset-mismatch");
  fails(() => new MimeText("東", { charset: "shift_jis" }), "unknown-charset", /register/);
});

testWith(["python3"], "Python reads all that each single-byte charset writes", async () => {
  const names = [
    ...[2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 13, 14, 15, 16].map((n) => `iso-8859-${n}`),
    ...[1250, 1251, 1252, 1253, 1254, 1256, 1257, 1258].map((n) => `windows-${n}`),
    ...["ibm866", "koi8-r", "koi8-u", "macintosh"],
  ];
  const texts = names.map((name) => {
    const high = new TextDecoder(name).decode(new Uint8Array(128).map((_, i) => 128 + i));
    return [...high].filter((char) => defaultRegistry.charset(name).encode(char)).join("");
  });
  assert.ok(texts.every((text) => text.length > 45));
  const read = await readWithPython(names.map((charset, i) => new MimeText(texts[i], { charset })));
  assert.deepEqual(read.map((part) => part.text), texts);
});

Deno.test("a Charset plugin writes and reads its text", () => {
  const charset = {
    name: "x-backwards",
    encode: (text) => utf8([...text].reverse().join("")),
    decode: (bytes) => [...new TextDecoder().decode(bytes)].reverse().join(""),
  };
  const written = new MimeText("abc", { charset }).toString();
  assert.match(written, /charset=x-backwards[^]*\r\n\r\ncba$/);
  const registry = defaultRegistry.clone().use({ name: "mine", charsets: [charset] });
  assert.equal(parse(written, { registry }).getText(), "abc");
});

Deno.test("no charset is claimed that bytes contradict", () => {
  assert.equal(charsetOf(new MimeText(utf8("é"))), "utf-8");
  assert.equal(charsetOf(new MimeText(bytesOf("\xe9"))), undefined);
  fails(() => new MimeText(bytesOf("\xe9"), { charset: "utf-8" }), "charset-mismatch");
});
