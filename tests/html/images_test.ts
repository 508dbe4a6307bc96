import assert from "node:assert/strict";
import { compose, decompose, parse } from "mimewright";
import { embedImages, extractImages } from "mimewright/html";
import { base64, fails, fixture, latin1, sameBytes } from "../support/checks.ts";
import { readWithPostalMime } from "../support/readers.ts";

const png = fixture("image.png");
const url = `data:image/png;base64,${base64(png)}`;
const page = (shown) =>
  `<style>a{background:url('${shown}')}</style><IMG alt="${url}" SRC=${shown} srcset="${shown} 2x,https://x.test/a 3x">` +
  `<td background='${shown}' style="background:url(&quot;${shown}&quot;)"><!-- ${url} --><a href="${url}">${url} cid:logo</a>`;

Deno.test("only the images' URLs change, a repeat is one part, and embedding undoes it", async () => {
  const { html, attachments } = extractImages(page(url));
  assert.equal(html, page(`cid:${attachments[0].cid}`));
  const message = compose({ from: "a@example.com", html, attachments });
  const { attachments: [read, ...others] } = await readWithPostalMime(message);
  assert.deepEqual([read.filename, read.related, others], ["image1.png", true, []]);
  sameBytes(read.content, png);
  const mail = decompose(parse(message.toBytes()));
  assert.equal(embedImages(mail.html, mail.attachments), page(url));
});

Deno.test("a percent-encoded image is decoded, and a broken one is an error", () => {
  assert.equal(
    latin1(extractImages('<img src="data:image/svg+xml;utf8,%3Csvg/%3E">').attachments[0].content),
    "<svg/>",
  );
  fails(() => extractImages('<img src="data:image/png;base64,!">'), "invalid-content", /^html/);
});

Deno.test("a cid finds its own image alone, and a sender's type cannot leave its attribute", () => {
  const files = [
    { cid: "pic", contentType: `image/x'onload='x`, content: png },
    { cid: "a@b", contentType: "application/octet-stream", content: png },
    { cid: "page", contentType: "text/html", content: new Uint8Array(1) },
  ];
  const images = (...urls) => urls.map((url) => `<img src='${url}'>`).join("");
  assert.equal(
    embedImages(images("cid:pic", "cid:pic10", "CID:a%40b", "cid:page"), files),
    images(url, "cid:pic10", url, "cid:page"),
  );
  const large = [{ cid: "a", contentType: "image/png", content: new Uint8Array(1e6) }];
  fails(() => embedImages(images("cid:a").repeat(1000), large), "too-large");
});

Deno.test("a misspelt image type gets its usual name and extension", () => {
  const { attachments } = extractImages(
    `<img src="data:image/jpg;base64,AAAA"><img src="data:image/pjpg;base64,${base64(png)}">`,
  );
  assert.deepEqual(attachments.map(({ filename, contentType }) => [filename, contentType]), [
    ["image1.jpg", "image/jpeg"],
    ["image2.png", "image/png"],
  ]);
});
