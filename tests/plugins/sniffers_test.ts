import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { defaultRegistry, MimeAudio, MimeImage, MimeMultipart } from "mimewright";
import { bytesOf, fixture, utf8 } from "../support/checks.ts";

const FILES = {
  "image/png": "image.png",
  "image/jpeg": "image.jpg",
  "image/gif": "image.gif",
  "image/webp": "image.webp",
  "image/avif": "image.avif",
  "image/heic": "image.heic",
  "image/jxl": "image.jxl boxed.jxl",
  "image/tiff": "image.tiff big_endian.tiff",
  "image/bmp": "image.bmp os2.bmp",
  "image/x-icon": "image.ico",
  "image/x-rgb": "image.sgi",
  "image/x-portable-bitmap": "image.pbm plain.pbm",
  "image/x-portable-graymap": "image.pgm plain.pgm",
  "image/x-portable-pixmap": "image.ppm plain.ppm",
  "image/x-cmu-raster": "image.ras",
  "image/x-xbitmap": "image.xbm",
  "image/x-exr": "image.exr",
  "audio/wav": "sound.wav",
  "audio/aiff": "sound.aiff sound.aifc",
  "audio/basic": "sound.au",
  "audio/mpeg": "sound.mp3 no_tag.mp3",
  "audio/aac": "sound.aac tagged.aac",
  "audio/mp4": "sound.m4a",
  "audio/ogg": "sound.ogg sound.opus",
  "audio/flac": "sound.flac",
  "audio/amr": "sound.amr-nb",
  "audio/x-voc": "sound.voc",
  "audio/x-8svx": "sound.8svx",
  "audio/x-hcom": "sound.hcom",
};

Deno.test("each file that a real tool made gets its media type", () => {
  const seen = [];
  for (const [type, names] of Object.entries(FILES)) {
    for (const name of names.split(" ")) {
      const Part = type.startsWith("image") ? MimeImage : MimeAudio;
      assert.equal(new Part(fixture(name)).contentType, type, name);
      seen.push(name);
    }
  }
  assert.deepEqual(seen.sort(), readdirSync(new URL("../fixtures", import.meta.url)).sort());
});

Deno.test("formats are known by their first bytes", () => {
  for (
    const [head, type] of [
      ["\xff\xd8\xff\xfe\0\x10", "image/jpeg"],
      ["\xff\xd8\xff\xe2\0\x10", "image/jpeg"],
      ["%PDF-1.7\n", "application/pdf"],
      ["MThd\0\0\0\x06\0\0\0\x01\0\x60", "audio/midi"],
      ['<svg xmlns="http://www.w3.org/2000/svg"/>', "image/svg+xml"],
      ['\xef\xbb\xbf<?xml version="1.0"?>\n<!-- a -->\n<!DOCTYPE svg>\n<svg>', "image/svg+xml"],
    ]
  ) assert.equal(defaultRegistry.sniff(bytesOf(head)), type);
});

Deno.test("near misses are no format", () => {
  for (
    const text of [
      "",
      "B",
      "\x89PN",
      "RIFF",
      "BMW,model,year\n320i,sedan,2020\n",
      "P1 incident report\n",
      "P1,P2\n1,2\n",
      "ID3 tags explained, at length\n",
      "GIF89a is a format",
      "<html><svg></svg></html>",
      "\xff\xfei\0d\0,\0n\0",
      "FORM 1040 AIFF",
    ]
  ) assert.equal(defaultRegistry.sniff(bytesOf(text)), undefined, text);
});

Deno.test("an unknown format needs its subtype", () => {
  assert.throws(() => new MimeImage(utf8("hello")), TypeError);
  assert.throws(() => new MimeAudio(fixture("image.png")), TypeError);
  assert.equal(new MimeImage(utf8("hello"), { subtype: "x-mine" }).contentType, "image/x-mine");
});

Deno.test("a File is typed by its extension, in any case", () => {
  const typeOf = (name) => new MimeMultipart().attachFile(new File([], name)).parts[0].contentType;
  assert.match(typeOf("Report.XLSX"), /spreadsheetml\.sheet$/);
  assert.equal(typeOf("a.tar.gz"), "application/gzip");
  assert.equal(typeOf("invite.ics"), "text/calendar");
  assert.equal(typeOf("a.constructor"), "application/octet-stream");
});
