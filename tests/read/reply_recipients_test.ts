import assert from "node:assert/strict";
import { forward, parse, reply } from "mimewright";

const from = "me@x.test";
const original = (header) =>
  parse(header.replace(/\b(me|alice|bob|other|list|help)\b/g, "$1@x.test") + "\n\n");

function recipients(header, fields) {
  const { headers } = reply(original(header), { from, ...fields });
  return ["to", "cc"].map((name) => headers.get(name)?.replaceAll("@x.test", ""));
}

Deno.test("only one's own mail is answered to its recipients", () => {
  assert.deepEqual(recipients("From: alice\nReply-To: me\nTo: other"), ["alice", undefined]);
  assert.deepEqual(recipients("From: me\nTo: other"), ["other", undefined]);
  assert.deepEqual(recipients("From: me\nCc: bob"), ["bob", undefined]);
  assert.deepEqual(recipients("From: me\nTo: me"), ["me", undefined]);
  assert.deepEqual(recipients("Reply-To: me\nTo: other"), ["me", undefined]);
});

Deno.test("a reply to all has each address once, and none of its own", () => {
  const header = "From: alice\nTo: me, help, bob\nCc: other";
  const fields = { all: true, cc: "BOB@x.test", replyTo: "help@x.test" };
  assert.deepEqual(recipients(header, fields), ["alice", "other, BOB"]);
});

Deno.test("a reply to all follows Mail-Followup-To, and a plain one does not", () => {
  const header = "From: alice\nTo: list\nCc: other\nMail-Followup-To: list, me, bob";
  assert.deepEqual(recipients(header, { all: true }), ["list, bob", undefined]);
  assert.deepEqual(recipients(header), ["alice", undefined]);
});

Deno.test("a prefix in another language counts", () => {
  const subjectOf = (make, subject) =>
    make(parse(`Subject: ${subject}\n\n`), { from }).headers.get("subject");
  for (const subject of ["AW: Offer", "SV: Offer", "回复: Offer", "回复：Offer", "Re[2]: Offer"]) {
    assert.equal(subjectOf(reply, subject), subject);
  }
  assert.equal(subjectOf(forward, "WG: Offer"), "WG: Offer");
  assert.deepEqual(["WG: Offer", "Note: x"].map((s) => subjectOf(reply, s)), [
    "Re: WG: Offer",
    "Re: Note: x",
  ]);
});
