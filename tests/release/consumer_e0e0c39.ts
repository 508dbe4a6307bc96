// What release e0e0c39 added, as one of its users could have written it. It must compile and run
// against every later release, so never change or remove what is here.
import * as core from "mimewright";
import * as dkim from "mimewright/dkim";
import * as html from "mimewright/html";
import * as inbound from "mimewright/inbound";
import * as send from "mimewright/send";
import * as smtp from "mimewright/smtp";
import * as testing from "mimewright/testing";
import { compose, decompose, parse } from "mimewright";
import { same } from "./consumer.ts";

const FROM = "a@example.com";
const TO = "b@example.org";
const bytes = (text: string): Uint8Array<ArrayBuffer> => new TextEncoder().encode(text);
const letter = (): core.Message => compose({ from: FROM, to: TO, subject: "s", text: "t" });

async function errorOf(run: () => unknown): Promise<core.MimeError> {
  try {
    await run();
  } catch (error) {
    if (error instanceof core.MimeError) return error;
    throw error;
  }
  throw new Error("expected an error");
}

export async function coreMembers(): Promise<void> {
  const multipart = new core.MimeMultipart({ parts: [new core.MimeText("a")] });
  multipart.preamble = "before";
  multipart.epilogue = null;
  const margins: (string | undefined)[] = [parse(multipart.toBytes()).preamble, multipart.epilogue];
  same(margins, ["before", undefined]);

  async function* chunks(): AsyncGenerator<Uint8Array> {
    yield bytes("\nhi");
  }
  const content: core.Content = chunks();
  same((await new core.MimeText(content).load()).getText(), "\nhi");
  same((await core.parseStream(chunks())).getText(), "hi");

  const encoding: core.TransferEncoding = "quoted-printable";
  same(new core.MimeText("a", { encoder: encoding }).getText(), "a");
  same(typeof core.defaultRegistry.encoder("x-uuencode")?.decode, "function");
  same(new core.MimeText("東京", { charset: "shift_jis" }).getPayload().length, 4);

  const result: core.DecomposeResult = decompose(parse("Date: never\n\n"));
  same(result.defects.map(({ code }) => code), ["invalid-date"]);
  const code: core.ErrorCode = "mine";
  const field: string | undefined = new core.MimeError(code, "text", { field: "to" }).field;
  same([field, (await errorOf(() => compose({ from: FROM, cc: "a@" }))).field], ["to", "cc"]);
}

export function defectCodes(): void {
  const samples: Record<string, string> = {
    "multiple-messages":
      "From a Mon Jun  3 10:00:00 2024\nA: b\n\nx\n\nFrom b Mon Jun  3 10:00:00 2024\nA: c\n\ny",
    "stray-header-line": "Subject: a\nb c\nTo: b@example.org\n\nx",
    "uuencoded-text": "\nbegin 644 a.txt\n#86)C\n`\nend\n",
    "invalid-disposition": "Content-Disposition: filename=a\n\nx",
  };
  for (const [code, source] of Object.entries(samples)) {
    same(parse(source).defects.map((defect) => defect.code), [code]);
  }
}

export async function sendOptions(): Promise<void> {
  const requests: [string, RequestInit][] = [];
  const http: send.HttpOptions = {
    fetch(url: string, init: RequestInit): Promise<Response> {
      requests.push([url, init]);
      return Promise.resolve(Response.json({ id: "1", MessageId: "1", threadId: "t" }));
    },
  };
  const credentials = (): send.AwsCredentials => ({
    ...{ accessKeyId: "id", secretAccessKey: "secret", sessionToken: "token" },
    expiration: new Date(),
  });
  const ses: send.SesProviderOptions = { ...http, region: "eu-west-1", credentials };
  const options: send.SendOptions = {
    tags: ["a"],
    metadata: { b: "c", d: 1, e: true, f: null, g: undefined },
    track: { opens: true, clicks: false },
    providerOptions: { ses: { TenantName: "t" }, gmail: undefined },
  };
  const sendAt: Date | undefined = options.sendAt;
  const receipt: send.Receipt = await send.ses(ses).send(letter(), { ...options, sendAt });
  const { body } = requests[0][1];
  same([receipt.provider, typeof body, JSON.parse(String(body)).TenantName], [
    "ses",
    "string",
    "t",
  ]);
  same((await send.gmail({ ...http, accessToken: "t" }).send(letter())).threadId, "t");

  const details: send.SendErrorDetails = { rejected: [TO], field: "to" };
  const failing: send.Sender = {
    send: () => Promise.reject(new send.SendError("mine", "text", details)),
  };
  const heard: (send.SendOptions | undefined)[] = [];
  const own: send.Sender = {
    send(_message: core.Message, given?: send.SendOptions): Promise<send.Receipt> {
      heard.push(given);
      return Promise.resolve({ id: "2", accepted: [TO], rejected: [] });
    },
  };
  same((await send.failover([failing, own]).send(letter(), options)).id, "2");
  same(heard, [options]);
  const rejected: readonly string[] = new send.SendError("mine", "text", details).rejected;
  same(rejected, [TO]);
}

/** A server in memory, which gives these replies in turn. */
function serverSaying(replies: string[]): smtp.WorkersConnect {
  return (_address: { hostname: string; port: number }): smtp.WorkersSocket => {
    const socket: smtp.WorkersSocket = {
      readable: new Blob([replies.join("\r\n") + "\r\n"]).stream(),
      writable: new WritableStream(),
      opened: Promise.resolve(),
      closed: Promise.resolve(),
      startTls: () => socket,
      close: () => Promise.resolve(),
    };
    return socket;
  };
}

export async function smtpSender(): Promise<void> {
  const auth: smtp.SmtpAuth = { user: "u", pass: "p" };
  const token: smtp.SmtpAuth = { user: "u", accessToken: () => "t" };
  const options: smtp.SmtpOptions = {
    ...{ host: "127.0.0.1", port: 465, secure: true, name: "me.example.com", auth },
    ...{ allowInsecure: false, ca: undefined, timeout: 5000, retries: 0 },
  };
  const port: number | undefined = options.port;
  const sendTo = (replies: string[], more: Partial<smtp.SmtpOptions> = {}) => {
    const connect = serverSaying(["220 hi", "250-x", "250 AUTH PLAIN XOAUTH2", ...replies]);
    const sender: send.Sender = smtp.smtp({ ...options, port, connect, ...more });
    return sender.send(letter());
  };
  const taken = ["235 ok", "250 ok", "250 ok", "354 go", "250 queued as Q1", "221 bye"];
  same([(await sendTo(taken)).id, (await sendTo(taken, { auth: token })).accepted], ["Q1", [TO]]);
  same((await errorOf(() => sendTo(["535 no"]))).code, "smtp-535");
  same((await errorOf(() => sendTo(["235 ok", "250 ok", "550 unknown"]))).code, "all-rejected");
  same((await errorOf(() => sendTo([], { secure: false }))).code, "tls");
}

export async function dkimSignatures(): Promise<void> {
  const pair = await crypto.subtle.generateKey("Ed25519", true, ["sign"]) as CryptoKeyPair;
  const privateKey: dkim.WebCryptoKey = pair.privateKey;
  const raw = new Uint8Array(await crypto.subtle.exportKey("raw", pair.publicKey));
  const signing: dkim.SignDkimOptions = { domain: "example.com", selector: "s", privateKey };
  const verifying: dkim.VerifyDkimOptions = {
    resolveTxt: (_name: string) => [["k=ed25519; p=", btoa(String.fromCharCode(...raw))]],
  };
  const signed: core.Message = await dkim.signDkim(letter(), signing);
  const expected: dkim.DkimResult = {
    ...{ status: "pass", domain: "example.com", selector: "s", aligned: true },
    reason: undefined,
  };
  for (const input of [signed, signed.toString(), signed.toBytes(), signed.toBytes().buffer]) {
    same(await dkim.verifyDkim(input, verifying), [expected]);
  }
  const unreadable = { ...signing, privateKey: "no key" };
  same((await errorOf(() => dkim.signDkim(letter(), unreadable))).code, "invalid-key");
}

export function htmlHelpers(): void {
  const options: html.TextFromHtmlOptions = { width: 20 };
  same(html.textFromHtml("<p>a</p><p>b</p>", options), "a\n\nb");
  const page = '<img src="data:image/png;base64,AAEC">';
  const extracted = html.extractImages(page);
  const [image]: html.ExtractedImage[] = extracted.attachments;
  const { cid, contentType, content, filename } = image;
  const embeddable: html.EmbeddableImage = { cid, contentType, content };
  same([html.embedImages(extracted.html, [embeddable]), filename.slice(-4)], [page, ".png"]);
}

export async function inboundMail(): Promise<void> {
  const bounce = parse(
    `From: MAILER-DAEMON@example.com\nSubject: failure notice\n\n<${TO}>:\n550 5.1.1 No`,
  );
  const report: inbound.Report | undefined = inbound.readReport(bounce);
  const byHand: inbound.ReportRecipient = { address: TO, action: "failed", permanent: true };
  const { address, action, permanent, status, diagnostic } = report?.recipients[0] ?? byHand;
  same([{ address, action, permanent }, status, diagnostic], [byHand, "5.1.1", "550 5.1.1 No"]);
  const kind: "delivery" | "complaint" | "receipt" | undefined = report?.kind;
  same([kind, report?.guessed, report?.originalMessageId], ["delivery", true, undefined]);
  const automatic: "report" | "auto-reply" | "list" | "bulk" | "generated" | undefined = inbound
    .automaticKind(bounce);
  same([automatic, inbound.quote(parse("\nHi"))], ["report", "the sender wrote:\n> Hi\n"]);

  const texts: string[] = [];
  const mbox = "From a Mon Jun  3 10:00:00 2024\nA: b\n\nx\n";
  for await (const message of inbound.readMbox(mbox, { maxSize: 99 })) {
    texts.push(message.getText());
  }
  same(texts, ["x\n"]);
  const tnef: inbound.TnefContent = inbound.readTnef(
    Uint8Array.of(0x78, 0x9f, 0x3e, 0x22, 0, 0, 1),
  );
  same([tnef.text, tnef.html, tnef.attachments, tnef.defects[0].code], [
    ...[undefined, undefined, [], "invalid-tnef"],
  ]);
}

export async function testingTools(): Promise<void> {
  const options: testing.InboxOptions = { maxMessages: 2 };
  const box: testing.Inbox = testing.inbox(options);
  await box.send(letter(), { tags: ["a"] });
  const [sent]: readonly testing.SentMail[] = box.sent;
  same([sent.message.getText(), sent.envelope.to, sent.options], ["t", [TO], { tags: ["a"] }]);
  same((await box.fetch(new Request("http://127.0.0.1/"))).status, 200);
  box.clear();
  const standIn: testing.Inbox = { send: box.send, sent: [], clear: box.clear, fetch: box.fetch };
  same([box.sent, standIn.sent], [[], []]);
  same((await testing.previewPage(letter())).includes(FROM), true);

  const careless = compose({
    from: FROM,
    html: '<img src="cid:a"><img src="data:image/png,x"><a href="/b"><a href="http://localhost/">' +
      " ".repeat(110_000),
    attachments: [{ content: "x", cid: "c" }, { content: "x" }, {
      content: "x",
      filename: "a.exe",
    }],
    headers: { "List-Id": "<l.example.com>" },
  });
  const findings: testing.Finding[] = await testing.checkMail(careless);
  same(findings.map(({ code }) => code), [
    ...["no-subject", "no-text", "html-clipped", "missing-cid", "unused-inline", "data-image"],
    ...["relative-url", "local-url", "nameless-file", "blocked-file", "no-one-click"],
  ]);
}
