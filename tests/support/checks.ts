// Assertions and conversions that most tests share.
import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readFileSync } from "node:fs";
import { MimeError } from "mimewright";

export const utf8 = (text) => new TextEncoder().encode(text);
export const latin1 = (bytes) => Buffer.from(bytes).toString("latin1");
export const bytesOf = (text) => new Uint8Array(Buffer.from(text, "latin1"));
export const base64 = (bytes) => Buffer.from(bytes).toString("base64");
export const fromBase64 = (text) => new Uint8Array(Buffer.from(text, "base64"));
export const range = (count) => Array.from({ length: count }, (_, i) => i);
export const withLf = (text) => text.replace(/\r\n?/g, "\n");
export const fixture = (name) =>
  new Uint8Array(readFileSync(new URL(`../fixtures/${name}`, import.meta.url)));

/** Bytes of every value, the same on each run. */
export function noise(length) {
  let state = 1;
  return new Uint8Array(length).map(() => (state = Math.imul(state, 1664525) + 1013904223) >>> 24);
}

export function sameBytes(actual, expected, note) {
  if (!Buffer.from(actual).equals(Buffer.from(expected))) {
    assert.equal(latin1(actual).slice(0, 4000), latin1(expected).slice(0, 4000), note);
    assert.fail(note ?? "the bytes differ after the first 4,000");
  }
}

const isFault = (code, pattern) => (error) => {
  assert.ok(error instanceof MimeError, `not a MimeError: ${error?.stack}`);
  assert.equal(error.code, code, error.message);
  assert.match(error.message, pattern);
  return true;
};

export const fails = (run, code, pattern = /./) => assert.throws(run, isFault(code, pattern));
export const rejects = (run, code, pattern = /./) => assert.rejects(run, isFault(code, pattern));

/** What the default policy promises of any output. */
export function assertTransportable(bytes) {
  const text = latin1(bytes);
  assert.doesNotMatch(text, /[^\t\n\r -~\p{Cc}]|[\0\x80-\xff]/u, "7-bit");
  assert.doesNotMatch(text, /\r(?!\n)|(?<!\r)\n/, "CRLF only");
  assert.ok(text.split("\r\n").every((line) => line.length <= 998), "no line over 998");
  const encoded = /^Content-Transfer-Encoding: (?:base64|quoted-printable)\r\n(?:.+\r\n)*\r\n/gm;
  for (const found of text.matchAll(encoded)) {
    const [body] = text.slice(found.index + found[0].length).split("\r\n--=_", 1);
    assert.ok(body.split("\r\n").every((line) => line.length <= 76), "no encoded line over 76");
  }
}

/** One field's lines as they are written. */
export function rawField(message, name, options) {
  return new RegExp(`^${name}:.*(\\r\\n[ \\t].*)*`, "im").exec(message.toString(options))?.[0];
}

/** A tree as `type(child, child)`. */
export function shapeOf(part) {
  const type = part.contentType.replace("multipart/", "");
  return part.parts.length ? `${type}(${part.parts.map(shapeOf).join(", ")})` : type;
}

export async function drain(stream) {
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

/** A stream that gives `bytes` in chunks of the sizes given, over and over. */
export function streamOf(bytes, sizes = [1000]) {
  let at = 0;
  let turn = 0;
  return new ReadableStream({
    pull(controller) {
      if (at >= bytes.length) controller.close();
      else controller.enqueue(bytes.slice(at, at += sizes[turn++ % sizes.length]));
    },
  }, { highWaterMark: 0 });
}
