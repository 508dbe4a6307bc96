import assert from "node:assert/strict";
import * as fc from "fast-check";
import { convert } from "html-to-text";
import { textFromHtml } from "mimewright/html";
import * as any from "../support/arbitraries.ts";

const table = (...rows) =>
  `<table>${
    rows.map((cells) => `<tr>${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>`).join("")
  }</table>`;

const CASES = {
  "blocks stand apart, and white space collapses": [
    [
      "<h1>Hi</h1>\n<p>one\n  two<br>three<br><br>four</p><div>a</div><div>b</div><hr>c",
      "Hi\n\none two\nthree\n\nfour\n\na\nb\n\n---\n\nc",
    ],
    ["<b>a</b><i>b</i> <u>c</u>&nbsp; d", "ab c d"],
  ],
  "layout tables vanish, and a receipt's rows stay rows": [
    [table([table([table(["<p>one</p><p>two</p>"])])], ["three"]), "one\n\ntwo\n\nthree"],
    [table(["Tea", "", "4 €"], ["<p>Cake</p>", "<p>5 €</p>"]), "Tea  4 €\nCake  5 €"],
    [table(["Tea<br>Green", "4 €"]) + table(["Total", "4 €"]), "Tea  4 €\nGreen\nTotal  4 €"],
    [table(["<h2>A</h2><p>a</p>", "<h2>B</h2><p>b</p>"]), "A\n\na\n\nB\n\nb"],
  ],
  "a link keeps its address, unless that repeats the text": [
    [
      '<a href="https://x.test/?a=1&amp;b&copy=2"><p>Go</p></a>',
      "Go (https://x.test/?a=1&b&copy=2)",
    ],
    [
      '<a href="https://www.x.test/">x.test</a> <a href="mailto:a@x.test">a@x.test</a>',
      "x.test a@x.test",
    ],
    [
      '<a href="#top">Up</a> <a href=https://x.test><img alt="Logo"></a>',
      "Up Logo (https://x.test)",
    ],
  ],
  "lists, quotes and pre keep their shape": [
    ['<ol start="9"><li>a<ul><li>b<li>c</ul><li>d</ol>', "9. a\n   - b\n   - c\n10. d"],
    ["<blockquote><p>a</p><blockquote>b</blockquote></blockquote>c", "> a\n>\n> > b\n\nc"],
    ["x<pre>\na  b\n\n\n  c\n</pre>y", "x\n\na  b\n\n\n  c\n\ny"],
  ],
  "what a reader does not see is dropped": [
    ["<head><title>t</title><style>p{}</style></head><script>a<b</script>x", "x"],
    ['<div style="display:none"><div>pre</div>header</div><p hidden>h<p>x', "x"],
    [
      '<span style="max-height:0;overflow:hidden">p</span><div style="font-size:0;opacity:0.9">x</div>',
      "x",
    ],
    ["<!--[if mso]>o<![endif]--><!--[if !mso]><!-->x<!--<![endif]-->&zwnj;&nbsp;&#847;", "x"],
  ],
  "entities are decoded": [[
    "&eacute;&#233;&#xE9;&#150;&#128512;&amp;lt;&euro;&nope;&#0; &amp b",
    "ééé–😀&lt;€&nope;\ufffd & b",
  ]],
  "broken HTML is fine": [
    [
      '</p></td>a < b<b><p title="x>y">c</b> d<table><tr><td>e<td>f<tr><td>g</div>',
      "a < b\n\nc d\n\ne  f\ng",
    ],
    ["a<a href=", "a"],
  ],
};

for (const [name, cases] of Object.entries(CASES)) {
  Deno.test(name, () => {
    for (const [html, text] of cases) assert.equal(textFromHtml(html), text);
  });
}

Deno.test("width wraps at spaces, inside the margin, and never in a URL", () => {
  const url = "https://x.test/" + "a".repeat(20);
  assert.equal(
    textFromHtml(`<blockquote>one two three ${url} four</blockquote>`, { width: 9 }),
    `> one two\n> three\n> ${url}\n> four`,
  );
});

Deno.test("any nesting is read, and the text does not outgrow it", () => {
  for (
    const tag of [
      "<blockquote>x",
      "<ul><li>x",
      "<table><tr><td>x<td>",
      "<b>x</p>",
      '<a href="u:">x',
    ]
  ) {
    const text = textFromHtml(tag.repeat(20_000));
    assert.ok(text.split("x").length === 20_001 && text.length < 20_000 * 90, tag);
  }
});

Deno.test("in any tag soup, we keep the words that html-to-text keeps", async () => {
  const names = fc.constantFrom(
    "p",
    "div",
    "b",
    "ul",
    "li",
    "table",
    "tr",
    "td",
    "blockquote",
    "pre",
    "br",
    "h1",
  );
  const piece = fc.oneof(
    names.map((name) => `<${name}>`),
    names.map((name) => `</${name}>`),
    fc.nat(999).map((n) => ` ${n}w `),
  );
  const words = (text) => text.toLowerCase().match(/\d+w/g)?.sort();
  await fc.assert(
    fc.property(fc.array(piece, { size: "large" }), (pieces) => {
      const html = pieces.join("");
      assert.deepEqual(words(textFromHtml(html)), words(convert(html)));
    }),
    any.seeded(),
  );
});
