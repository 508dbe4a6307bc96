// The files here are built from MS-OXTNEF and MS-OXRTFCP.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { crc32 } from "node:zlib";
import * as fc from "fast-check";
import iconv from "iconv-lite";
import { deEncapsulateSync } from "rtf-stream-parser";
import { compose, MimeError } from "mimewright";
import { readTnef } from "mimewright/inbound";
import * as any from "../support/arbitraries.ts";
import { bytesOf, fails, latin1, noise, sameBytes } from "../support/checks.ts";
import { inTempDir, run, testWith } from "../support/programs.ts";

const join = (...parts) =>
  Buffer.concat(parts.map((part) => typeof part === "string" ? bytesOf(part) : part));
const u16 = (value) => Uint8Array.of(value, value >> 8);
const u32 = (value) => join(u16(value), u16(value >> 16));
const padded = (bytes) => join(bytes, new Uint8Array(-bytes.length & 3));
const attribute = (level, id, value) =>
  join(
    Uint8Array.of(level),
    u32(id),
    u32(value.length),
    value,
    u16(join(value).reduce((a, b) => a + b, 0)),
  );
const sized = (type, id, value) =>
  join(u16(type), u16(id), u32(1), u32(value.length), padded(value));
const unicode = (id, text) => sized(0x1f, id, Buffer.from(text + "\0", "utf16le"));
const list = (...properties) => join(u32(properties.length), ...properties);
const named = join(
  u16(0x1003),
  u16(0x8001),
  noise(16),
  u32(1),
  u32(6),
  padded("a\0b\0\0\0"),
  u32(2),
  u32(7),
  u32(8),
);

/** `{\rtf1 ` from the initial ring, `ab`, a reference that overlaps its own output, `}`, and the end. */
const RTF_ITEMS = "\x51\x00\x04 ab\x0d\x62}\x0d\xd0";
const RTF = "{\\rtf1 ababab}";
const compressed = (size = RTF.length) =>
  join(
    u32(RTF_ITEMS.length + 12),
    u32(size),
    "LZFu",
    u32(~crc32(bytesOf(RTF_ITEMS), 2 ** 32 - 1)),
    RTF_ITEMS,
  );
const DATA = noise(301);
const file = (title, content, ...properties) =>
  join(
    attribute(2, 0x69002, new Uint8Array(14)),
    attribute(2, 0x18010, title + "\0"),
    attribute(2, 0x6800f, content),
    attribute(2, 0x69005, list(...properties)),
  );
const winmail = (rtf = compressed()) =>
  join(
    u32(0x223e9f78),
    u16(1),
    attribute(1, 0x89006, u32(0x10000)),
    attribute(1, 0x69007, join(u32(1251), u32(0))),
    attribute(1, 0x2800c, "\xe4\xe0\r\n\0"),
    attribute(
      1,
      0x69003,
      list(
        named,
        join(u16(3), u16(0x3fde), u32(65001)),
        sized(0x102, 0x1013, "<p>\xc3\xa9</p>"),
        sized(0x102, 0x1009, rtf),
      ),
    ),
    file("BERSIC~1.PDF", DATA, unicode(0x3707, "Übersicht 請.pdf")),
    file("logo.png", "png", sized(0x1e, 0x3712, "logo@1\0"), sized(0x1e, 0x370e, "image/x-png\0")),
  );

Deno.test("a winmail.dat gives its bodies, and its files with their names and ids", () => {
  const { defects, ...content } = readTnef(winmail());
  assert.deepEqual([content.text, content.html, defects], ["да\n", "<p>é</p>", []]);
  assert.deepEqual(content.attachments.map(({ content, ...rest }) => [rest, latin1(content)]), [
    [{ filename: "Übersicht 請.pdf", contentType: "application/pdf" }, latin1(DATA)],
    [{ filename: "logo.png", contentType: "image/x-png", cid: "logo@1" }, "png"],
    [{ filename: "body.rtf", contentType: "application/rtf" }, RTF],
  ]);
  assert.equal(compose({ from: "a@example.com", ...content }).parts.length, 3);
});

testWith(
  ["tnef"],
  "Debian's tnef finds the same files and RTF in it",
  () =>
    inTempDir(async (cwd) => {
      await run("tnef", ["--save-body=body", "--body-pref=all"], { cwd, input: winmail() });
      for (const { filename, content } of readTnef(winmail()).attachments) {
        sameBytes(content, readFileSync(`${cwd}/${filename}`));
      }
    }),
);

Deno.test("damage gives what could be read and says so, and no size is trusted", async () => {
  fails(() => readTnef(noise(99)), "invalid-content", /^readTnef/);
  const cut = readTnef(winmail().subarray(0, -90));
  assert.deepEqual([cut.attachments[0].content.length, cut.defects[0].code], [301, "invalid-tnef"]);
  const boastful = readTnef(winmail(compressed(2 ** 32 - 1)));
  assert.ok(boastful.defects.length && boastful.attachments[2].content.buffer.byteLength < 200);
  await fc.assert(
    fc.property(any.mutationsOf(winmail()), (bytes) => {
      try {
        const { attachments } = readTnef(bytes);
        assert.ok(attachments.every(({ content }) => content.length <= bytes.length));
        compose({ from: "a@example.com", attachments }).toBytes();
      } catch (error) {
        if (!(error instanceof MimeError && error.field === "readTnef")) throw error;
      }
    }),
    any.seeded(1000),
  );
});

/** A winmail.dat whose only body is this RTF, stored without compression. */
function withRtf(rtf) {
  const stored = join(u32(rtf.length + 12), u32(rtf.length), "MELA", u32(0), rtf);
  return join(u32(0x223e9f78), u16(1), attribute(1, 0x69003, list(sized(0x102, 0x1009, stored))));
}

const RTF_TABLES = String.raw`\deff0{\fonttbl{\f0\fswiss\fcharset0 Arial;}{\f1\fnil\fcharset128 MS;}
{\f2\fcharset204 Cyr;}}{\colortbl\red0\green0\blue0;}\uc1\pard\plain\f0 `;
const WRAPS_HTML = String.raw`{\rtf1\ansi\ansicpg1252\fromhtml1 ${RTF_TABLES}
{\*\htmltag64 <p title="caf\'e9">}\htmlrtf {\b only RTF\htmlrtf0 Gr\'f6\'dfe \{1\}\\
{\*\htmltag84 &nbsp;}\htmlrtf \'a0}\htmlrtf0 {\f1 \'93\'8c\'8b\'9e}\htmlrtf\f2 \htmlrtf0 \'e4\'e0
{\*\mhtmltag84 <img src="file">}{\*\htmltag84 <img src="cid:a">}{\*\generator x}
{\*\htmltag72 </p>\par }}`.replaceAll("\n", "\r\n");
const WRAPS_TEXT = String.raw`{\rtf1\ansi\ansicpg1252\fromtext ${RTF_TABLES}` +
  "One\\tab 5 \\u8364?\\par\r\n\\u-10179?\\u-8704? \\ldblquote two\\rdblquote}";

Deno.test("HTML or text that RTF wraps is given too, as rtf-stream-parser reads it", () => {
  const [html, text] = [WRAPS_HTML, WRAPS_TEXT].map((rtf) => readTnef(withRtf(rtf)));
  assert.equal(html.html, '<p title="café">Größe {1}\\&nbsp;東京да<img src="cid:a"></p>\n');
  assert.deepEqual([html.text, text.text, text.html], [undefined, "One\t5 €\n😀 “two”", undefined]);
  assert.equal(latin1(html.attachments[0].content), WRAPS_HTML);
  const theirs = (rtf) =>
    deEncapsulateSync(rtf, { decode: iconv.decode }).text.replaceAll("\r\n", "\n");
  assert.deepEqual([html.html, text.text], [WRAPS_HTML, WRAPS_TEXT].map(theirs));
  assert.equal(readTnef(withRtf("{\\rtf1\\ansi Written as RTF, \\\\fromtext}")).text, undefined);
});

Deno.test("damaged RTF gives text that can be sent again", async () => {
  await fc.assert(
    fc.property(any.mutationsOf(bytesOf(WRAPS_HTML + WRAPS_TEXT)), (rtf) => {
      const { html = "" } = readTnef(withRtf(latin1(rtf)));
      assert.ok(html.isWellFormed() && html.length <= rtf.length);
    }),
    any.seeded(500),
  );
});
