import assert from "node:assert/strict";
import { decompose, parse } from "mimewright";
import { bytesOf } from "../support/checks.ts";

const read = (header) => parse(bytesOf(header + "\r\n\r\nbody"));
const subjectOf = (value) => read(`Subject: ${value}`).headers.get("subject");
const codesOf = (part) => part.defects.map(({ code }) => code);

Deno.test("the examples of RFC 2047 section 8 decode", () => {
  const word = (text, n = 1) => `=?ISO-8859-${n}?Q?${text}?=`;
  for (
    const [value, text] of [
      [`(${word("a")})`, "(a)"],
      [`(${word("a")} b)`, "(a b)"],
      [`(${word("a")} ${word("b")})`, "(ab)"],
      [`(${word("a")}  ${word("b")})`, "(ab)"],
      [`(${word("a")}\r\n    ${word("b")})`, "(ab)"],
      [`(${word("a_b")})`, "(a b)"],
      [`(${word("a")} ${word("_b", 2)})`, "(a b)"],
      [
        "=?ISO-8859-1?B?SWYgeW91IGNhbiByZWFkIHRoaXMgeW8=?=\r\n =?ISO-8859-2?B?dSB1bmRlcnN0YW5kIHRoZSBleGFtcGxlLg==?=",
        "If you can read this you understand the example.",
      ],
      ["=?US-ASCII*EN?Q?a_language?=", "a language"],
    ]
  ) assert.equal(subjectOf(value), text);
});

Deno.test("the examples of RFC 2231 decode", () => {
  const param = (text, name) =>
    read(`Content-Type: a/b; ${text}`).headers.getParam("content-type", name);
  assert.equal(
    param('URL*0="ftp://";\r\n URL*1="example.com/x.tar"', "url"),
    "ftp://example.com/x.tar",
  );
  assert.equal(
    param("title*=us-ascii'en-us'This%20is%20%2A%2A%2Afun%2A%2A%2A", "title"),
    "This is ***fun***",
  );
  assert.equal(
    param(
      "title*0*=us-ascii'en'This%20is%20even%20more%20;\r\n title*1*=%2A%2A%2Afun%2A%2A%2A%20;\r\n title*2=\"isn't it!\"",
      "title",
    ),
    "This is even more ***fun*** isn't it!",
  );
  assert.equal(param("name=old; name*1*=%A9; name*0*=utf-8''caf%C3", "name"), "café");
});

Deno.test("a character or a shift state may span encoded words", () => {
  assert.equal(subjectOf("=?utf-8?B?Y2Fmww==?= =?utf-8?B?qQ==?="), "café");
  assert.equal(subjectOf("=?iso-2022-jp?B?GyRCRWwbKEI=?= =?iso-2022-jp?B?GyRCNX4bKEI=?="), "東京");
});

Deno.test("raw headers are UTF-8, else the body's charset, else windows-1252", () => {
  assert.equal(subjectOf("caf\xc3\xa9"), "café");
  assert.equal(subjectOf("\x80 caf\xe9"), "€ café");
  const russian = read("Subject: \xe4\xe0\r\nContent-Type: text/plain; charset=cp1251");
  assert.equal(russian.headers.get("subject"), "да");
  assert.deepEqual(codesOf(russian), ["legacy-header"]);
});

Deno.test("addresses are read with comments, groups, routes and careless encoded words", () => {
  const to = (value) => read(`To: ${value}`).headers.getAddresses("to");
  const box = (name, address) => ({ name, address });
  assert.deepEqual(to("Desk(a \\) b) <desk(c)@x.test(d)>, a@x.test (Sales)"), [
    box("Desk", "desk@x.test"),
    box("Sales", "a@x.test"),
  ]);
  assert.deepEqual(to("Team: a@x.test, B <b@x.test>;, (none)Empty:;"), [
    { name: "Team", group: [box("", "a@x.test"), box("B", "b@x.test")] },
    { name: "Empty", group: [] },
  ]);
  assert.deepEqual(to("A <@one.test,@two.test:a@x.test>, , b . c@x . test"), [
    box("A", "a@x.test"),
    box("", "b.c@x.test"),
  ]);
  assert.deepEqual(to("=?utf-8?Q?Nu=C3=B1ez,_I?= <i@x.test>"), [box("Nuñez, I", "i@x.test")]);
  assert.deepEqual(to("=?utf-8?B?YUB4LnRlc3QsIA==?= <i@x.test>"), [box("a@x.test, ", "i@x.test")]);
});

Deno.test("obsolete dates and zones are read", () => {
  for (
    const [value, iso] of [
      ["21 Nov 97 09:55:06 GMT", "1997-11-21T09:55:06"],
      ["Fri, 21 Nov 1997 09(x):   55  :  06 -0600", "1997-11-21T15:55:06"],
      [
        "Thu,\r\n 13\r\n Feb\r\n 1969\r\n 23:32\r\n -0330 (Newfoundland Time)",
        "1969-02-14T03:02:00",
      ],
      ["1 Jul 03 10:52 PDT", "2003-07-01T17:52:00"],
      ["1 Jul 2003 10:52 Q", "2003-07-01T10:52:00"],
    ]
  ) assert.equal(decompose(read(`Date: ${value}`)).date.toISOString(), iso + ".000Z");
  assert.equal(decompose(read("Date: soon")).date, undefined);
  assert.deepEqual(codesOf(read("Date: soon")), ["invalid-date"]);
});

Deno.test("an id on a continuation line is trimmed", () => {
  assert.equal(read("Message-ID:\r\n <1@x.test> ").headers.get("message-id"), "<1@x.test>");
});

Deno.test("of two Content-Type fields the first counts", () => {
  const part = read("Content-Type: text/html\r\nContent-Type: image/png");
  assert.deepEqual([part.contentType, codesOf(part)], ["text/html", ["duplicate-header"]]);
});
