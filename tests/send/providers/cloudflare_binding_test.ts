// The binding's faults, with a stand-in. tests/runtimes/workers_test.ts runs the real one.
import assert from "node:assert/strict";
import { cloudflare } from "mimewright/send";
import { mail, RECIPIENTS } from "../../support/providers.ts";

class EmailMessage {
  constructor(from, to, raw) {
    Object.assign(this, { from, to, raw });
  }
}

/** Sends with a binding whose calls fail in turn with these codes, and then succeed. */
async function attempt(...codes) {
  const calls = [];
  const binding = {
    send({ to }) {
      const code = codes[calls.push(to) - 1];
      return code
        ? Promise.reject(Object.assign(new Error("no"), { code }))
        : Promise.resolve({ messageId: `id-${calls.length}` });
    },
  };
  const result = await cloudflare({ binding, EmailMessage, maxRetryDelay: 1 }).send(mail())
    .catch((error) => error);
  return { result, calls };
}

Deno.test("a rate limit repeats only the call that it refused", async () => {
  const { result, calls } = await attempt(null, "E_RATE_LIMIT_EXCEEDED");
  assert.deepEqual(result, {
    id: "id-1",
    accepted: RECIPIENTS,
    rejected: [],
    refusals: [],
    provider: "cloudflare",
  });
  assert.deepEqual(calls, [0, 1, 1, 2].map((n) => RECIPIENTS[n]));
});

Deno.test("an unknown outcome ends the send, and tells who has the mail", async () => {
  const { result, calls } = await attempt(null, "E_INTERNAL_SERVER_ERROR");
  assert.deepEqual([result.outcome, result.retryable, calls.length], ["unknown", false, 2]);
  assert.deepEqual(result.accepted, [RECIPIENTS[0]]);
  assert.match(result.message, /stopped at cc@example\.org/);
});

Deno.test("if everyone is refused, the first refusal is thrown", async () => {
  const { result } = await attempt(...RECIPIENTS.map(() => "E_SENDER_NOT_VERIFIED"));
  assert.deepEqual([result.code, result.outcome], ["E_SENDER_NOT_VERIFIED", "rejected"]);
});

Deno.test("a missing binding or class is an error when the sender is made", () => {
  assert.throws(() => cloudflare({ binding: undefined, EmailMessage }), /^TypeError: binding/);
  assert.throws(() => cloudflare({ binding: { send() {} } }), /^TypeError: EmailMessage/);
});

Deno.test("a limit that lasts ends the send as retryable, and nobody counts as bounced", async () => {
  const limited = Array(3).fill("E_RATE_LIMIT_EXCEEDED");
  for (const codes of [limited, ["E_DAILY_LIMIT_EXCEEDED"]]) {
    const { result } = await attempt(null, ...codes);
    assert.deepEqual([result.outcome, result.retryable], ["rejected", true]);
    assert.deepEqual([result.accepted, result.rejected], [[RECIPIENTS[0]], []]);
  }
});

Deno.test("a refusal for one recipient does not stop the others", async () => {
  for (const code of ["E_DELIVERY_FAILED", "E_RECIPIENT_SUPPRESSED"]) {
    const { result } = await attempt(code);
    assert.deepEqual([result.accepted, result.rejected], [RECIPIENTS.slice(1), [RECIPIENTS[0]]]);
  }
});
