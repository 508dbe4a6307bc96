import assert from "node:assert/strict";
import { MimeApplication, MimeMessage, MimeMultipart, MimeText } from "mimewright";
import { fails, range, shapeOf } from "../support/checks.ts";

const texts = (part) => [...part.walk()].filter((p) => !p.parts.length).map((p) => p.getText());

Deno.test("parts are inserted, replaced and removed at any depth", () => {
  const [a, b, c, d] = [..."abcd"].map((text) => new MimeText(text));
  const inner = new MimeMultipart({ subtype: "alternative", parts: new Set([b]) });
  const root = new MimeMultipart().attach(inner, c).insert(0, a);
  assert.deepEqual(texts(root), ["a", "b", "c"]);
  assert.deepEqual(texts(root.replace(b, d).remove(c)), ["a", "d"]);
  assert.equal(shapeOf(root), "mixed(text/plain, alternative(text/plain))");
  fails(() => root.remove(c), "part-not-found");
  fails(() => root.insert(9, c), "part-not-found");
});

Deno.test("a cycle is refused, and nothing is attached", () => {
  const inner = new MimeMultipart();
  const root = new MimeMultipart().attach(new MimeMessage(inner));
  fails(() => inner.attach(new MimeText("x"), root), "cycle");
  fails(() => root.attach(root), "cycle");
  assert.equal(inner.parts.length, 0);
});

Deno.test("nesting past the limit is refused, built from either end", () => {
  fails(
    () => range(5000).reduce((part) => new MimeMultipart().attach(part), new MimeText("x")),
    "too-deep",
    /256/,
  );
  const root = new MimeMultipart();
  range(5000).reduce((parent) => parent.attach(new MimeMultipart()).parts[0], root);
  for (const use of [() => root.toBytes(), () => root.clone(), () => [...root.walk()]]) {
    fails(use, "too-deep");
  }
});

Deno.test("a clone has the same class and bytes, and is independent", () => {
  const root = new MimeMultipart().attach(new MimeText("a"));
  const copy = root.clone();
  assert.ok(copy instanceof MimeMultipart && copy.parts[0] instanceof MimeText);
  assert.equal(copy.toString(), root.toString());
  copy.parts[0].setPayload("b");
  assert.deepEqual([texts(root), texts(copy)], [["a"], ["b"]]);
});

Deno.test("generated boundaries are random and kept, and none starts another", () => {
  const root = new MimeMultipart({ parts: range(20).map(() => new MimeMultipart()) });
  root.attach(root.clone());
  const written = root.toString();
  assert.equal(root.toString(), written);
  const boundaryOf = (part) => part.headers.getParam("content-type", "boundary");
  const boundaries = [root, ...root.parts].map(boundaryOf);
  assert.equal(new Set(boundaries).size, 22);
  assert.ok(boundaries.every((boundary) => /^=_[\da-f-]{36}$/.test(boundary)));
});

Deno.test("a body that holds the caller's boundary is an error", () => {
  const holding = (part) => () => new MimeMultipart({ boundary: "cut" }).attach(part).toBytes();
  fails(holding(new MimeText("a\n--cut\nb")), "boundary-collision", /"cut"/);
  fails(holding(new MimeText("--cutlery")), "boundary-collision");
  fails(
    holding(new MimeApplication("--cut", { encoder: "quoted-printable" })),
    "boundary-collision",
  );
  fails(holding(new MimeMultipart({ boundary: "cut2" })), "boundary-collision");
  assert.ok(holding(new MimeText("a --cut"))().length);
});

Deno.test("a body that quotes a generated boundary is an error too", () => {
  const root = new MimeMultipart();
  root.attach(new MimeText(root.toString()));
  fails(() => root.toBytes(), "boundary-collision");
});
