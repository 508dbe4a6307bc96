import assert from "node:assert/strict";
import * as fc from "fast-check";
import { readBounce, readFailure } from "../../src/refusals/read_refusal.ts";
import { PHRASES } from "../../src/refusals/tables.ts";
import * as any from "../support/arbitraries.ts";

const REPLIES = {
  "address": [
    "550 5.1.1 <spam@blocked.example>: no",
    "550 Unrouteable address",
    "550-5.2.1 The account that you tried to reach is\n550 5.2.1 disabled",
    "554 This user doesn't have a mail.example.net account",
    "556 5.1.10 Recipient address has null MX",
  ],
  "suppressed": ["554 The address is on the suppression list"],
  "mailbox-full": ["552 5.2.2 no", "550 5.1.1 User is over quota", "452 Mailbox is full"],
  "too-large": ["552 5.3.4 no", "552 Message size exceeds the limit"],
  "expired": ["5.4.7", "retry timeout exceeded"],
  "sender": [
    "550 5.1.8 Bad outbound sender",
    "550 5.1.0 <a@example.com>: Sender address rejected: User unknown",
    "550 Unrouteable address. Sender verify failed",
    "550 5.4.5 Daily user sending quota exceeded",
  ],
  "policy": ["550 5.7.26 no", "550 5.1.1 Blocked by a DNSBL", "554 Looks like spam"],
  "other": [
    "550 Mailbox unavailable",
    "450 4.1.1 User unknown",
    "550 5.7.1 User unknown",
    "550 5.2.1 The user is receiving mail at a rate that prevents more",
    "550 5.1.1 Account temporarily disabled",
    "After end of data: 550 User unknown",
  ],
};

Deno.test("codes and words give a reason, and any doubt is not `address`", () => {
  for (const [reason, replies] of Object.entries(REPLIES)) {
    for (const diagnostic of replies) {
      assert.equal(readFailure({ diagnostic }).reason, reason, diagnostic);
    }
  }
});

Deno.test("no text throws, and none with a temporary code ends the writing", async () => {
  const phrase = fc.constantFrom(
    ...PHRASES.flatMap(([, list]) => list),
    ...Object.values(REPLIES).flat(),
  );
  await fc.assert(
    fc.property(any.text, phrase, any.text, (before, words, after) => {
      const diagnostic = `${before} ${words} ${after}`;
      const { reason, permanent } = readBounce({ status: "4.0.0", diagnostic });
      assert.ok(!permanent && reason !== "address" && reason !== "suppressed");
      assert.doesNotMatch(readFailure({ diagnostic }).diagnostic, /\p{Cc}/u);
    }),
    any.seeded(),
  );
});
