import assert from "node:assert/strict";
import * as fc from "fast-check";
import { convert } from "html-to-text";
import { textFromHtml } from "mimewright/html";
import * as any from "../support/arbitraries.ts";
import { run, testWith } from "../support/programs.ts";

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
  "no number changes": [
    ["$19<sup>99</sup>, <sup>$</sup>5<sup>.50</sup>", "$19^99, $5.50"],
    [
      '$19<span style="vertical-align: top">99</span> <b style="vertical-align:top">5</b>',
      "$19^99 5",
    ],
    ["10<sup>-3</sup> m<sup>2</sup>, 2<sup>n</sup>, 101<sub>2</sub>", "10^-3 m^2, 2^n, 101_2"],
    ["1<sup>st</sup>, 2<sup>e</sup>, H<sub>2</sub>O, Tea<sup>®</sup>", "1st, 2e, H2O, Tea®"],
    ["<sup>1</sup>20 off, 1<sup></sup>2, 1<b>2</b>3", "1 20 off, 12, 123"],
    ["<s>20</s><b>15</b>, <del> $<b>100</b> </del>$80", "~~20~~15, ~~$100~~ $80"],
    ['<div style="text-decoration:line-through">a<br>b</div>c<s></s>', "~~a~~\n~~b~~\nc"],
    ["<style>.was{text-decoration:line-through}</style><i class=was>9</i>8", "~~9~~8"],
  ],
  "an empty cell keeps its column": [
    [
      table(["Date", "Debit", "Credit"], ["1 Jun", "", "20"], ["2 Jun", "5", ""], [
        "",
        "&nbsp;",
        "7",
      ]),
      "Date   Debit  Credit\n1 Jun  -      20\n2 Jun  5\n-      -      7",
    ],
    [
      "<table><tr><th>Day<th>In<th>Out<tr><td rowspan=2>Mon<td>1<td>2<tr><td>3<td>4" +
      "<tr><td colspan=2>Sum<td>6</table>",
      "Day  In  Out\nMon  1   2\n-    3   4\nSum      6",
    ],
    [table(["", "Tea", "", "4"], ["", "Cake", "", "5"]), "Tea  4\nCake  5"],
  ],
  "a style makes a block": [[
    '<span style="display:block">Order 12</span><span style="DISPLAY: block">34 Main St</span>',
    "Order 12\n34 Main St",
  ]],
  "lists are indented and lettered as a browser has them": [
    ["<ol><li>a</li><ul><li>b</li><ul><li>c</ul></ul><li>d</ol>", "1. a\n   - b\n     - c\n2. d"],
    ['<ol type="a" start="26"><li>x<li>y</ol>', "z. x\naa. y"],
    [
      '<ol type="I" start="1994"><li>x</ol><ol style="list-style-type:lower-roman"><li>y',
      "MCMXCIV. x\n\ni. y",
    ],
    ["<ol reversed start=2><li>x<li>y</ol><ol reversed><li>z", "2. x\n1. y\n\n- z"],
  ],
  "a plain class rule hides text, and no other does": [
    ['<style>/* a */.a, P.peek{display:none !important}</style><p class="b peek">p</p>x', "x"],
    ['<b class="a">p</b>x<style>@import "y"; .a{max-height:0;overflow:hidden}</style>', "x"],
    ["<style>@media (max-width:600px){.b{color:red}.a{display:none}}</style><p class=a>x", "x"],
    ['<style media="print">.a{display:none}</style><p class=a>x', "x"],
    ['<style>.a{display:none}</style><p class=a style="display:block">x', "x"],
    ['<style>.a{display:none}.b{display:block}</style><p class="b a">x', "x"],
    [
      "<style>.a{display:none}.open .a{display:block}.b .c{display:none}</style><p class='a c'>x",
      "x",
    ],
  ],
  "a mailto link shows its address once": [
    ['<a href="mailto:ann@example.net?subject=Hi">ann@example.net</a>', "ann@example.net"],
    ['<a href="MAILTO:a%2Bb@example.net?body=x">Write</a>', "Write (a+b@example.net)"],
    ['<a href="mailto:">a</a> <a href="mailto:?subject=Look">b</a> <a href="tel:">c</a>', "a b c"],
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
      "<s>x<sup>",
      "<tr><td rowspan=99999 colspan=99999>x<td>",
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

testWith(["w3m"], "numbers, markers and columns come out as in w3m", async () => {
  const inW3m = (html) => run("w3m", ["-dump", "-T", "text/html", "-cols", "200"], { input: html });
  const numbers = (text) => text.match(/\d+|\b[a-z]+\.(?= )/g);
  for (
    const html of [
      "$19<sup>99</sup> <s>20</s><b>15</b> <del>7</del><ins>8</ins> 101<sub>2</sub> 1<b>2</b>",
      '<ol type="a"><li>1<li>2</li><ol type="i" start="4"><li>3<li>4</ol></ol>',
    ]
  ) assert.deepEqual(numbers(textFromHtml(html)), numbers(await inW3m(html)));

  const statement = table(["Date", "Debit", "Credit"], ["Mon", "", "20"], ["Tue", "5", ""]);
  const headingOver = (text, value) => {
    const [head, ...rows] = text.trim().split("\n");
    return head.slice(rows.find((row) => row.includes(value)).indexOf(value)).split(" ")[0];
  };
  const theirs = await inW3m(statement);
  for (const value of ["20", "5"]) {
    assert.equal(headingOver(textFromHtml(statement), value), headingOver(theirs, value));
  }
});

Deno.test("a damaged style sheet hides nothing that has no class", async () => {
  const sheet = "@import 'a';/* c */.a,p.b{display:none!important}@media x{.c{opacity:0}}";
  await fc.assert(
    fc.property(any.mutationsOf(new TextEncoder().encode(sheet)), (bytes) => {
      const css = new TextDecoder().decode(bytes).replaceAll("<", "");
      assert.match(
        textFromHtml(`<style>${css}</style><p class="a b c">p</p><p>kept`),
        /^(p\n\n)?kept$/,
      );
    }),
    any.seeded(),
  );
});
