// What the providers that take fields can carry, and what they must refuse.
import assert from "node:assert/strict";
import { MimeMultipart, MimeText, parse } from "mimewright";
import { bytesOf } from "../../support/checks.ts";
import { json } from "../../support/mock_server.ts";
import { attempt, mail, RECIPIENTS } from "../../support/providers.ts";

const addressed = (part) => part.from("a@example.com").to("b@example.org").subject("s");
const received = (rest) =>
  parse(bytesOf(`From: a@example.com\nTo: b@example.org\nSubject: s\n${rest}`));
const ICS = "BEGIN:VCALENDAR\nMETHOD:REQUEST\nEND:VCALENDAR\n";

async function assertRefused(name, message, pattern) {
  const { error, requests } = await attempt(name, { message });
  assert.deepEqual([error?.code, error?.outcome, requests], ["unsupported", "rejected", []]);
  assert.match(error.message, pattern);
}

for (const name of ["resend", "postmark", "sendgrid"]) {
  Deno.test(`${name}: what its fields cannot carry is an error before any request`, async () => {
    const parts = [new MimeText("t"), new MimeText("sig")];
    const file = { filename: "a.txt", content: "x" };
    for (
      const [message, pattern] of [
        [addressed(new MimeMultipart({ subtype: "signed", parts })), /multipart\/signed/],
        [received("Content-Type: application/pkcs7-mime\n\nx"), /pkcs7/],
        [mail({ alternatives: [{ contentType: "a/b", content: "x" }] }), /a\/b/],
        ...name === "sendgrid" ? [] : [[mail({ amp: "amp" }), /text\/x-amp-html/]],
        [mail({ attachments: [{ ...file, headers: { "X-Part": "1" } }] }), /"a\.txt".*X-Part/],
        [mail({ to: { name: "Team", group: ["t@example.org"] } }), /to: the group "Team"/],
        ...name === "postmark" ? [] : [[mail({ to: null }), /to: /]],
        [mail({ to: "zoë@example.org" }), /not ASCII/],
        [mail({ from: "a@example.com, b@example.com" }), /from: /],
        [
          received("Content-Type: a/b\nContent-Transfer-Encoding: x-odd\n\nx"),
          /"x-odd" has no decoder/,
        ],
        [received("DKIM-Signature: v=1\n\nx"), /DKIM-Signature/],
        [received("Content-Type: text/plain; charset=x-odd\n\n\xff"), /x-odd/],
        [addressed(new MimeText("a \nb", { params: { format: "flowed" } })), /format/],
        [addressed(new MimeText(bytesOf("caf\xe9"))), /text\/plain.*charset/],
      ]
    ) await assertRefused(name, message, pattern);
  });

  Deno.test(`${name}: Bcc stands only in its own field, and Blobs are read`, async () => {
    const message = mail({ attachments: [new File(["hi"], "a.txt")] });
    const { request, receipt } = await attempt(name, { message });
    assert.equal(String(request.body).match(/hidden@/g).length, 1);
    assert.match(String(request.body), /"bcc":[^:]*("email":")?hidden@/i);
    assert.match(String(request.body), /"content":"aGk="/i);
    assert.deepEqual(receipt, {
      id: "id-1",
      accepted: RECIPIENTS,
      rejected: [],
      refusals: [],
      provider: name,
    });
  });
}

Deno.test("a name with a comma stays one mailbox", async () => {
  const message = mail({ to: { name: 'Nuñez, "I"', address: "i@example.org" } });
  const quoted = '"Nuñez, \\"I\\"" <i@example.org>';
  assert.deepEqual((await attempt("resend", { message })).request.json().to, [quoted]);
  assert.equal((await attempt("postmark", { message })).request.json().To, quoted);
  const [{ to }] = (await attempt("sendgrid", { message })).request.json().personalizations;
  assert.deepEqual(to, [{ name: 'Nuñez, "I"', email: "i@example.org" }]);
});

Deno.test("an invitation goes as a file with its method, where there is no field for it", async () => {
  const message = mail({ icalEvent: ICS, attachments: null });
  const [file] = (await attempt("resend", { message })).request.json().attachments;
  assert.deepEqual([file.filename, file.content_type], [
    "invite.ics",
    "text/calendar; method=REQUEST",
  ]);
});

Deno.test("a UTF-8 file keeps its label, where a type can have parameters", async () => {
  const message = mail({ attachments: [{ filename: "a.txt", content: "é" }] });
  for (const name of ["resend", "postmark"]) {
    assert.match(
      String((await attempt(name, { message })).request.body),
      /"text\/plain; charset=utf-8"/,
    );
  }
  assert.equal(
    (await attempt("sendgrid", { message })).request.json().attachments[0].type,
    "text/plain",
  );
});

Deno.test("a repeated header goes to Postmark's list, and is refused for an object", async () => {
  const message = mail({ headers: [["X-Tag", "a"], ["x-tag", "é"]] });
  const { Headers } = (await attempt("postmark", { message })).request.json();
  assert.deepEqual(Headers.filter(({ Name }) => /tag/i.test(Name)).map(({ Value }) => Value), [
    "a",
    "é",
  ]);
  await assertRefused("resend", message, /x-tag/);
  await assertRefused("sendgrid", message, /x-tag/);
});

Deno.test("a received line break reaches no field", async () => {
  const evil = "=?utf-8?Q?a=0D=0ABcc:_spy=40x.test?=";
  const message = received(`X-Note: ${evil}\nCc: ${evil} <c@example.org>\n\nx`);
  const { headers, cc } = (await attempt("resend", { message })).request.json();
  assert.deepEqual([headers["X-Note"], cc], ["a Bcc: spy@x.test", [
    '"a Bcc: spy@x.test" <c@example.org>',
  ]]);
});

Deno.test("SendGrid gets each address once, encoded headers, and a list of Reply-To", async () => {
  const message = mail({
    cc: "TO@example.org",
    replyTo: "a@example.com, b@example.com",
    headers: { "X-Note": "é" },
  });
  const body = (await attempt("sendgrid", { message })).request.json();
  assert.deepEqual(Object.keys(body.personalizations[0]), ["to", "bcc"]);
  assert.deepEqual([body.reply_to, body.reply_to_list.length], [undefined, 2]);
  assert.equal(body.headers["X-Note"], "=?utf-8?B?w6k=?=");
  await assertRefused("sendgrid", mail({ subject: "" }), /subject/);
  await assertRefused("sendgrid", mail({ attachments: [new File([], "a.txt")] }), /empty/);
});

Deno.test("Postmark's suppressed addresses show in the receipt", async () => {
  const Message =
    "Message OK, but will not deliver to these inactive addresses: cc@example.org. More.";
  const answers = [json(200, { MessageID: "1", ErrorCode: 0, Message })];
  const { receipt } = await attempt("postmark", {
    answers,
    message: mail({ bcc: "c@example.org" }),
  });
  assert.deepEqual([receipt.accepted, receipt.rejected], [
    ["to@example.org", "c@example.org"],
    ["cc@example.org"],
  ]);
});
