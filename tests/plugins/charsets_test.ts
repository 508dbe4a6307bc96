import assert from "node:assert/strict";
import { defaultRegistry, MimeText, parse } from "mimewright";
import { bytesOf, fails, latin1, range, utf8 } from "../support/checks.ts";
import { run, testWith } from "../support/programs.ts";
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
  fails(() => new MimeText("東", { charset: "euc-tw" }), "unknown-charset", /register/);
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

const MULTI_BYTE = [
  "iso-2022-jp",
  "shift_jis",
  "euc-jp",
  "euc-kr",
  "big5",
  "gb2312",
  "gbk",
  "gb18030",
];

// For each character that we write, Python must write the same and read it back. It also counts
// the characters that only Python writes.
const COMPARE_WITH_PYTHON = `
import json, sys
report = {}
for name, ours in json.load(sys.stdin).items():
    theirs = {chr(n): chr(n).encode(name, "ignore").hex() for n in range(128, 0xE000) if n >> 11 != 27}
    wrong = [c for c, code in ours.items() if c.encode(name, "replace").hex() != code or bytes.fromhex(code).decode(name) != c]
    # Python spells out missing Hangul in 8 bytes, which no other reader joins again.
    missing = [c for c, code in theirs.items() if 0 < len(code) and c not in ours and not code.startswith("a4d4")]
    report[name] = [wrong, len(ours), len(missing)]
json.dump(report, sys.stdout)`;

testWith(["python3"], "each multi-byte charset writes what Python writes, or refuses", async () => {
  const chars = [...range(0x10000).slice(128), 0x1f600, 0x20bb7]
    .filter((code) => code < 0xd800 || code > 0xdfff).map((code) => String.fromCodePoint(code));
  const written = MULTI_BYTE.map((name) => {
    const pairs = chars.map((char) => [char, defaultRegistry.charset(name).encode(char)?.toHex()]);
    return [name, Object.fromEntries(pairs.filter(([, code]) => code))];
  });
  const input = JSON.stringify(Object.fromEntries(written));
  const report = JSON.parse(await run("python3", ["-c", COMPARE_WITH_PYTHON], { input }));
  for (const [name, [wrong, count, missing]] of Object.entries(report)) {
    assert.deepEqual(wrong, [], name);
    assert.ok(
      count > 6800 && missing < (name === "big5" ? 270 : 12),
      `${name}: ${count}, ${missing}`,
    );
  }
});

Deno.test("ISO-2022-JP ends each line in ASCII, goes as 7bit, and refuses an escape in the text", () => {
  const part = new MimeText("東京\n¥5", { charset: "iso-2022-jp" });
  assert.equal(latin1(part.getPayload()), "\x1b$BEl5~\x1b(B\r\n\x1b(J\\\x1b(B5");
  assert.equal(part.headers.get("content-transfer-encoding"), "7bit");
  for (const text of ["\x1b$B", "①", "😀"]) {
    fails(() => new MimeText(text, { charset: "iso-2022-jp" }), "charset-mismatch");
  }
});
