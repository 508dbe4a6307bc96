// The documented contract of each provider that takes MIME.
import assert from "node:assert/strict";
import { AwsV4Signer } from "aws4fetch";
import { MimeText, parse, policies } from "mimewright";
import * as send from "mimewright/send";
import { assertTransportable, fromBase64, latin1, sameBytes, utf8 } from "../../support/checks.ts";
import { json, plain, withServer } from "../../support/mock_server.ts";
import {
  attempt,
  mail,
  PROVIDERS,
  RECIPIENTS,
  SECRET,
  senderFor,
} from "../../support/providers.ts";

const formOf = ({ body, headers }) => new Response(body, { headers }).formData();

const CONTRACTS = {
  ses: {
    url: "/v2/email/outbound-emails",
    type: /^application\/json$/,
    mime: (request) => fromBase64(request.json().Content.Raw.Data),
    recipients: (request) => Object.values(request.json().Destination).flat(),
  },
  gmail: {
    url: "/upload/gmail/v1/users/me/messages/send?uploadType=media",
    type: /^message\/rfc822$/,
    authorization: `Bearer ${SECRET}`,
    mime: (request) => request.body,
  },
  graph: {
    url: "/v1.0/me/sendMail",
    type: /^text\/plain$/,
    authorization: `Bearer ${SECRET}`,
    mime: (
      request,
    ) => (assert.match(latin1(request.body), /^[A-Za-z\d+/]+=*$/),
      fromBase64(latin1(request.body))),
  },
  mailgun: {
    url: "/v3/mg.example.com/messages.mime",
    type: /^multipart\/form-data; boundary=/,
    authorization: `Basic ${btoa("api:" + SECRET)}`,
    mime: async (request) => (await formOf(request)).get("message").bytes(),
    recipients: async (request) => (await formOf(request)).get("to").split(","),
  },
  cloudflare: {
    url: "/client/v4/accounts/acc1/email/sending/send_raw",
    type: /^application\/json$/,
    authorization: `Bearer ${SECRET}`,
    mime: (request) => utf8(request.json().mime_message),
    recipients: (request) => request.json().recipients,
  },
};

for (const [name, contract] of Object.entries(CONTRACTS)) {
  const { recipients } = contract;

  Deno.test(`${name}: the request carries the message, with Bcc only where it must be`, async () => {
    const message = mail();
    const expected = message.toBytes({ keepBcc: !recipients });
    const { request, receipt } = await attempt(name, { message });
    assert.deepEqual([request.method, request.url], ["POST", contract.url]);
    assert.match(request.headers["content-type"], contract.type);
    if (contract.authorization) assert.equal(request.headers.authorization, contract.authorization);
    sameBytes(await contract.mime(request), expected);
    assert.equal(latin1(expected).includes("hidden@"), !recipients);
    if (recipients) assert.deepEqual(await recipients(request), RECIPIENTS);
    const id = name === "graph" ? undefined : "id-1";
    const own = name === "gmail" ? { provider: name, threadId: "t" } : { provider: name };
    assert.deepEqual(receipt, { id, accepted: RECIPIENTS, rejected: [], refusals: [], ...own });
  });

  Deno.test(`${name}: parsed LF mail goes as CRLF, with a date and an id, and is not changed`, async () => {
    const source = "From: a@example.com\nTo: b@example.org\nBcc: hidden@example.org\n\none\ntwo\n";
    const message = parse(source);
    const bytes = await contract.mime((await attempt(name, { message })).request);
    assertTransportable(bytes);
    assert.match(latin1(bytes), /^Date: .*\r\nMessage-ID: <.*\r\n\r\none\r\ntwo\r\n$/m);
    assert.equal(latin1(bytes).includes("hidden@"), !recipients);
    assert.equal(message.toString(), source);
  });

  Deno.test(`${name}: an explicit envelope is used, or refused where there is none`, async () => {
    const call = { envelope: { to: ["Other <other@example.org>"] } };
    const { request, error } = await attempt(name, { call });
    if (recipients) assert.deepEqual(await recipients(request), ["other@example.org"]);
    else assert.deepEqual([error.code, request], ["unsupported", undefined]);
    assert.ok((await attempt(name, { call: { envelope: mail().envelope() } })).receipt);
  });
}

Deno.test("an envelope's sender goes to SES and Cloudflare, and Mailgun refuses it", async () => {
  const call = { envelope: { from: "bounce@example.com" } };
  assert.equal(
    (await attempt("ses", { call })).request.json().FeedbackForwardingEmailAddress,
    call.envelope.from,
  );
  assert.equal((await attempt("cloudflare", { call })).request.json().from, call.envelope.from);
  assert.match((await attempt("mailgun", { call })).error.message, /^mailgun: envelope\.from/);
});

Deno.test("SigV4 agrees with aws4fetch, with and without a session token", async () => {
  for (const [path, sessionToken] of [["", undefined], ["/pre fix~", "t0ken/+="]]) {
    await withServer([PROVIDERS.ses.ok], async (origin, requests) => {
      await senderFor("ses", origin + path, { sessionToken }).send(mail());
      const [{ url, headers, body }] = requests;
      const signer = new AwsV4Signer({
        ...PROVIDERS.ses.credentials,
        sessionToken,
        service: "ses",
        method: "POST",
        url: origin + url,
        headers: { "content-type": headers["content-type"] },
        allHeaders: true,
        datetime: headers["x-amz-date"],
        body: latin1(body),
      });
      assert.equal(headers.authorization, await signer.authHeader());
      assert.equal(headers["x-amz-security-token"], sessionToken);
    });
  }
});

Deno.test("SES gets 7-bit mail under any policy, and no non-ASCII address", async () => {
  const { request } = await attempt("ses", { message: mail({ policy: policies.smtpUtf8 }) });
  assertTransportable(CONTRACTS.ses.mime(request));
  const { error } = await attempt("ses", { message: mail({ to: "zoë@example.org" }) });
  assert.match(error.message, /^ses: address: "zoë@example.org" is not ASCII/);
});

Deno.test("a token function is asked before each request", async () => {
  let count = 0;
  const { requests } = await attempt("graph", {
    answers: [plain(429), PROVIDERS.graph.ok],
    options: { accessToken: () => Promise.resolve(`token-${++count}`), user: "a/b@example.com" },
  });
  assert.deepEqual(requests.map(({ headers }) => headers.authorization), [
    "Bearer token-1",
    "Bearer token-2",
  ]);
  assert.equal(requests[0].url, "/v1.0/users/a%2Fb%40example.com/sendMail");
});

Deno.test("Cloudflare's bounces show in the receipt, and are an error if nobody is left", async () => {
  const bouncing = (permanent_bounces) => ({
    answers: [
      json(200, {
        success: true,
        result: { permanent_bounces, suppressed_recipients: ["CC@example.org"] },
      }),
    ],
  });
  const { receipt } = await attempt("cloudflare", bouncing(["to@example.org"]));
  assert.deepEqual([receipt.accepted, receipt.rejected], [
    RECIPIENTS.slice(2),
    RECIPIENTS.slice(0, 2),
  ]);
  assert.equal((await attempt("cloudflare", bouncing(RECIPIENTS))).error.code, "all-rejected");
});

Deno.test("each provider has its own host, which a stand-in fetch is told and never calls", async () => {
  const message = new MimeText("x").from("a@example.com").to("b@example.org").subject("s");
  for (
    const [name, host, options] of [
      ["ses", "email.eu-west-1.amazonaws.com"],
      ["gmail", "gmail.googleapis.com"],
      ["graph", "graph.microsoft.com"],
      ["mailgun", "api.mailgun.net"],
      ["mailgun", "api.eu.mailgun.net", { region: "eu" }],
      ["cloudflare", "api.cloudflare.com"],
      ["resend", "api.resend.com"],
      ["postmark", "api.postmarkapp.com"],
      ["sendgrid", "api.sendgrid.com"],
      ["sendgrid", "api.eu.sendgrid.com", { region: "eu" }],
    ]
  ) {
    const fetch = (url) => Promise.resolve(new Response(new URL(url).origin, { status: 400 }));
    await assert.rejects(
      send[name]({ ...PROVIDERS[name].credentials, ...options, fetch }).send(message),
      ({ message }) => message.startsWith(`${name}: https://${host} (400`),
    );
  }
});
