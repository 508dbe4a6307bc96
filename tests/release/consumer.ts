// A program as a user of release ab0206b could have written it. It must compile and run against
// every later release. Add to it as more is released; never change or remove what is here.
// It is compiled with the DOM's types alone, so it brings its own assertions.
import * as core from "mimewright";
import * as send from "mimewright/send";
import { compose, decompose, forward, Message, parse, reply } from "mimewright";

export function same(actual: unknown, expected: unknown): void {
  const [left, right] = [actual, expected].map((value) => JSON.stringify(value));
  if (left !== right) throw new Error(`expected ${right}, got ${left}`);
}

/** Bytes in the widest type, which is what a user's own function usually gives. */
const bytes = (text: string): Uint8Array => new TextEncoder().encode(text);
/** A string whose value the compiler does not know, as from a form or a database. */
const unknownText = (text: string): string => text;
const FROM = "a@example.com";

export function plugins(): void {
  const context: core.EncodeContext = {
    lineEnding: "\r\n",
    maxLineLength: 76,
    allow8bit: false,
    text: false,
  };
  const chunk: core.ChunkEncoder = (data: Uint8Array, _last: boolean): Uint8Array => data.slice();
  const smallest: core.Encoder = { name: "x-least", encode: (data) => data };
  const encoder: core.Encoder = {
    name: "x-same",
    encode: (data: Uint8Array, _: core.EncodeContext): Uint8Array => data,
    decode: (data: Uint8Array): Uint8Array => data,
    chunked: () => chunk,
    size: (length: number): number => length,
    bid: (): number | undefined => undefined,
    encodeInto(data: Uint8Array, target: Uint8Array): number {
      target.set(data);
      return data.length;
    },
  };
  const sniffer: core.Sniffer = { name: "q", sniff: (head) => head[0] ? "image/q" : undefined };
  const charset: core.Charset = { name: "x-set", aliases: ["s"], encode: bytes, decode: () => "!" };
  const plugin: core.Plugin = {
    name: "mine",
    encoders: [encoder, smallest],
    sniffers: [sniffer],
    charsets: [charset],
    extensions: { q: "image/q" },
  };
  const registry: core.Registry = new core.Registry().use(plugin).clone();
  same(registry.encoder("x-same")?.encode(bytes("a"), context).length, 1);
  same([...registry.encoders()].map(({ name }) => name), ["x-same", "x-least"]);
  same([registry.charset("s")?.name, registry.typeByExtension("a.q")], ["x-set", "image/q"]);
  same([registry.sniff(bytes("a")), registry.sniff(new ArrayBuffer(1))], ["image/q", undefined]);
  for (const name of ["7bit", "8bit", "binary", "quoted-printable", "base64"]) {
    same(core.defaultRegistry.encoder(name)?.name, name);
  }
}

export function classes(): void {
  const policy: core.Policy = { ...core.policies.smtp, maxLineLength: 78, utf8Headers: false };
  same([core.policies.unix.lineEnding, core.policies.smtpUtf8.allow8bit], ["\n", true]);
  const params: core.Params = { a: "1", b: 2, c: null, d: undefined };
  const part: core.PartOptions = { params, policy, registry: core.defaultRegistry };
  const encoder: core.EncoderOption = unknownText("base64");
  const leaf: core.LeafOptions = { ...part, encoder };
  const charset: core.CharsetOption = unknownText("utf-8");
  const text: core.TextOptions = { ...leaf, subtype: "html", charset };
  const typed: core.SubtypeOptions = { ...leaf, subtype: "x" };
  const parts: Message[] = [
    new Message(part),
    new core.MimeBase("a", "b", leaf),
    new core.MimeNonMultipart("a", "c", leaf),
    new core.MimeText("t", text),
    new core.MimeText("t", { charset: null, encoder: (_: Message) => {} }),
    new core.MimeApplication(new ArrayBuffer(1), typed),
    new core.MimeImage(bytes("i"), typed),
    new core.MimeAudio(new DataView(new ArrayBuffer(1)), typed),
    new core.MimeMessage(new Message(), { subtype: "rfc822" }),
  ];
  const multipart: core.MultipartOptions = { ...part, subtype: "mixed", boundary: "cut", parts };
  same(
    parse(new core.MimeMultipart(multipart).toBytes()).parts.map((p) => p.contentType).join(" "),
    "text/plain a/b a/c text/html text/plain application/x image/x audio/x message/rfc822",
  );
  class Note extends core.MimeText {
    greeting = (): string => this.getText();
  }
  same(new Note("hi").to(FROM).greeting(), "hi");
}

export async function members(): Promise<void> {
  const mailbox: core.Mailbox = { name: "B", address: "b@example.org" };
  const group: core.Group = { name: "G", group: [mailbox] };
  const people: core.AddressInput = ["c@example.org", { address: "d@example.org", name: null }];
  const message: Message = new Message().from(FROM).to(mailbox).cc(group).bcc(people)
    .replyTo(FROM).subject("s").date().date(new Date(0)).date("2020-01-01").messageId()
    .messageId("1@example.com").addHeader("X-A", "a", { p: 1 });
  const headers: core.MessageHeaders = message.headers;
  const values: core.HeaderValue[] = ["a", 1, true, new Date(0)];
  for (const value of values) headers.append("X-B", value);
  headers.set("X-C", "c", { q: "1" });
  headers.setParam("X-C", "q", 2);
  const addresses: core.Address[] = headers.getAddresses("cc");
  const pairs: [string, string][] = [...headers];
  same([headers.get("subject"), headers.getAll("x-b").length, pairs[0][0]], ["s", 4, "From"]);
  same([headers.getParam("x-c", "q"), headers.delete("x-c"), headers.has("x-c")], [
    "2",
    true,
    false,
  ]);
  same(addresses, [group]);
  const envelope: core.Envelope = message.envelope();
  same([envelope.from, envelope.to.length], [FROM, 3]);

  const contents: core.Content[] = [new Blob(["a"]), new Blob(["a"]).stream(), bytes("a"), "a"];
  const payload: core.PayloadOptions = { charset: "utf-8", encoded: false };
  const [one, two, three, four] = contents.map((item) => new Message().setPayload(item, payload));
  const file: core.FileOptions = {
    filename: "a.txt",
    contentType: unknownText("text/plain"),
    cid: "c",
    contentDisposition: unknownText("attachment"),
  };
  message.attach(one, two).insert(0, three).replace(three, four.transferEncoding("base64"))
    .remove(one).attachFile(new Blob(["f"]), file);
  const copy: Message = (await message.load()).clone();
  const options: core.WriteOptions = { policy: { lineEnding: "\n" }, keepBcc: true };
  const written: Uint8Array<ArrayBuffer> = copy.toBytes(options);
  const size: number | undefined = copy.byteLength(options);
  same(await new Response(copy.toStream(options)).text(), copy.toString(options));
  same([size, copy.policy.lineEnding], [written.length, "\r\n"]);
  same([...copy.walk()].map((part) => part.filename ?? part.getText()), ["", "a", "a", "a.txt"]);
  let content: Uint8Array = copy.parts[0].getPayload();
  same(content.length, 1);
  content = bytes("b");
}

export async function everydayMail(): Promise<void> {
  const extra: core.HeadersInput = { "X-A": "a", "X-B": { prepared: true, value: "b" }, C: null };
  const html: core.BodyPart = {
    content: "PHA+",
    contentType: "text/html",
    encoding: unknownText("base64"),
    contentTransferEncoding: unknownText("quoted-printable"),
    headers: [["X-D", "d"], { key: "X-E", value: "e" }],
  };
  const icalEvent: core.CalendarPart = { content: "x", method: "REQUEST", filename: "i.ics" };
  const file: core.Attachment = { content: bytes("f"), filename: false, alternative: false };
  const fields: core.MailFields = {
    ...{ from: FROM, sender: FROM, to: FROM, cc: [FROM], bcc: null, replyTo: FROM, subject: "s" },
    ...{ text: "t", html, amp: "a", watchHtml: "w", icalEvent, headers: extra },
    alternatives: [{ content: "m", contentType: "text/markdown" }],
    attachments: [file, new File(["g"], "g.txt"), new Message().subject("inner"), null],
    ...{ date: "2020-01-01", messageId: "1@x", inReplyTo: "0@x", references: ["0@x"] },
    priority: "low",
    unsubscribe: [new URL("https://example.com/u"), "mailto:u@example.com"],
    list: { help: FROM, id: { url: "l.example.com", comment: "L" }, post: [FROM] },
    textEncoding: unknownText("base64"),
    policy: core.policies.smtp,
    registry: core.defaultRegistry,
  };
  const limits: core.ParseOptions = {
    ...{ registry: core.defaultRegistry, policy: core.policies.smtp },
    ...{ maxSize: 1e6, maxDepth: 9, maxParts: 99, maxHeaderSize: 1e5 },
  };
  const written = (await compose(fields).load()).toBytes();
  const original: Message = await core.parseStream(new Blob([written]).stream(), limits);
  await core.parseStream(new Blob([written]));
  const defects: readonly core.Defect[] = parse("Date: no\n\n", limits).defects;
  same(defects.map(({ code, message }): string => code + typeof message), ["invalid-datestring"]);

  const mail: core.DecomposedMail = decompose(original);
  same(
    [mail.from?.address, mail.sender?.name, mail.to?.length, mail.cc?.length, mail.bcc],
    [FROM, "", 1, 1, undefined],
  );
  same([mail.replyTo?.[0].address, mail.subject, mail.date?.getTime()], [FROM, "s", 15778368e5]);
  same([mail.messageId, mail.inReplyTo, mail.references], ["<1@x>", "<0@x>", ["<0@x>"]]);
  same([mail.text, mail.html, mail.headers[0]], ["t", "<p>", ["X-A", "a"]]);
  const added: core.DecomposedAttachment = {
    filename: "n",
    contentType: "a/b",
    content: bytes("n"),
    cid: "n",
    contentDisposition: "attachment",
    alternative: undefined,
  };
  const byHand: core.DecomposedMail = { from: mail.from, attachments: [added], headers: [] };
  const edited = decompose(compose(byHand));
  edited.attachments.push(added);
  edited.attachments = edited.attachments.filter(({ filename }) => filename);
  const shown: "inline" | "attachment" | undefined = edited.attachments[0].contentDisposition;
  same([compose(edited).parts.length, shown], [2, "attachment"]);

  const answer: core.ReplyFields = { from: "me@example.com", text: "ok", all: true };
  same(reply(original, answer).headers.get("subject"), "Re: s");
  same(forward(original, { from: FROM }).headers.get("subject"), "Fwd: s");
}

async function codeOf(run: () => unknown): Promise<string> {
  try {
    await run();
  } catch (error) {
    if (error instanceof core.MimeError) return error.code;
    throw error;
  }
  return "no error";
}

export async function errorCodes(): Promise<void> {
  const own = new core.MimeError(unknownText("mine"), "text", { cause: 1 });
  same([own.code === "anything", own.name, own.cause], [false, "MimeError", 1]);
  same(new core.MultipartConversionError("a/b").code, "not-multipart");

  const text = (options: core.TextOptions): Message => new core.MimeText("é", options);
  const multipart = (): Message => new core.MimeMultipart({ boundary: "cut" });
  const failing = new ReadableStream<Uint8Array>({ pull: (controller) => controller.error("no") });
  const spent = new Blob(["a"]).stream();
  spent.getReader();
  const signed = "Content-Type: multipart/signed; boundary=b\n\n--b\n\né\n--b--\n";
  const faults: Record<string, () => unknown> = {
    "unknown-field": () => compose({ nope: 1 } as core.MailFields),
    "invalid-text": () => new core.MimeText("\ud800"),
    "invalid-header": () => new Message().subject("a\nb"),
    "invalid-address": () => new Message().to("a@"),
    "invalid-date": () => new Message().date("never"),
    "invalid-content": () => compose({ from: FROM, text: { content: "!", encoding: "hex" } }),
    "duplicate-header": () => new Message().subject("a").addHeader("Subject", "b"),
    "missing-sender": () => compose({}),
    "missing-recipient": () => compose({ from: FROM }).envelope(),
    "needs-utf8": () => new Message().to("é@example.org").toBytes(),
    "line-too-long": () => new Message().messageId("a".repeat(1000)),
    "unknown-charset": () => text({ charset: "x-none" }),
    "unknown-encoding": () => text({ encoder: "x-none" }),
    "charset-mismatch": () => text({ charset: "us-ascii" }),
    "encoding-mismatch": () => text({ encoder: "7bit" }),
    "plugin-failed": () => text({ encoder: () => JSON.parse("") }),
    "boundary-collision": () => multipart().attach(new core.MimeText("--cut")).toBytes(),
    "not-multipart": () => text({}).attach(new Message()),
    "not-leaf": () => multipart().setPayload("a"),
    "cycle": (part = multipart()) => part.attach(part),
    "part-not-found": () => multipart().remove(new Message()),
    "file-unreadable": () => multipart().attachFile(new URL("file:///no/such/file")),
    "not-loaded": () => new core.MimeText(new Blob(["a"])).toBytes(),
    "stream-spent": () => new core.MimeText(spent).load(),
    "source-failed": () => new core.MimeText(failing).load(),
    "not-text": () => parse(Uint8Array.of(10, 200)).toString(),
    "signed-content": () => parse(signed).toBytes({ policy: core.policies.smtp }),
    "too-large": () => parse("abc", { maxSize: 1 }),
    "too-deep": () => parse(signed, { maxDepth: 0 }),
    "too-many-parts": () => parse(signed, { maxParts: 1 }),
    "header-too-large": () => parse(signed, { maxHeaderSize: 1 }),
  };
  for (const [code, run] of Object.entries(faults)) same(await codeOf(run), code);
}

export function defectCodes(): void {
  const multipart = "Content-Type: multipart/mixed";
  const samples: Record<string, string> = {
    "converted-file": "A: b\rC: d\r\rtext",
    "missing-header-separator": "A: b\ntext",
    "missing-boundary-parameter": `${multipart}\n\nx`,
    "missing-start-boundary": `${multipart}; boundary=b\n\nx`,
    "missing-close-boundary": `${multipart}; boundary=b\n\n--b\n\nx`,
    "encoded-composite": "Content-Type: message/rfc822\nContent-Transfer-Encoding: base64\n\n",
    "unknown-encoding": "Content-Transfer-Encoding: x-none\n\nx",
    "invalid-base64": "Content-Transfer-Encoding: base64\n\nY!Q",
    "unknown-charset": "Content-Type: text/plain; charset=x-none\n\nx",
    "charset-mismatch": "\n\xe9",
    "legacy-header": "Subject: \xe9\n\n",
    "invalid-content-type": "Content-Type: no\n\n",
    "invalid-address": "To: a@\n\n",
    "invalid-date": "Date: never\n\n",
    "duplicate-header": "Subject: a\nSubject: b\n\n",
  };
  for (const [code, source] of Object.entries(samples)) {
    const { defects } = parse(Uint8Array.from(source, (char) => char.charCodeAt(0)));
    same(defects.map((defect) => defect.code), [code]);
  }
}

class EmailMessage {
  constructor(public from: string, public to: string, public raw: string) {}
}

const limits: send.SenderOptions = {
  ...{ timeout: 5000, retries: 0, maxRetryDelay: 1, maxSize: 1e6, maxRecipients: 9 },
};
const answering = (status: number, body: object = {}): send.HttpOptions => ({
  ...limits,
  baseUrl: new URL("http://127.0.0.1"),
  fetch: (_url: string, _: RequestInit) => Promise.resolve(Response.json(body, { status })),
});
const letter = (): Message => compose({ from: FROM, to: "b@example.org", subject: "s", text: "t" });

export async function senders(): Promise<void> {
  const ok = answering(202, { id: "1", MessageId: "1", MessageID: "1", success: true });
  const accessToken: send.AccessToken = () => Promise.resolve("token");
  const key = { accessKeyId: "id", secretAccessKey: "secret", sessionToken: "token" };
  const ses: send.SesOptions = { ...ok, ...key, region: "eu-west-1", configurationSetName: "c" };
  const keyId: string = ses.accessKeyId + ses.secretAccessKey;
  const gmail: send.GmailOptions = { ...ok, accessToken };
  const graph: send.GraphOptions = { ...ok, accessToken: keyId, user: FROM };
  const mailgun: send.MailgunOptions = { ...ok, apiKey: "k", domain: "d", region: "eu" };
  const rest: send.CloudflareRestOptions = { ...ok, accountId: "a", apiToken: "t" };
  const bound: send.CloudflareBindingOptions<EmailMessage> = {
    ...limits,
    binding: { send: (_: EmailMessage): Promise<void> => Promise.resolve() },
    EmailMessage,
  };
  const untyped: send.CloudflareBindingOptions = bound;
  const resend: send.ResendOptions = { ...ok, apiKey: "k" };
  const postmark: send.PostmarkOptions = {
    ...{ ...ok, serverToken: "t", messageStream: "outbound", maxBodySize: 99 },
  };
  const sendgrid: send.SendgridOptions = { ...ok, apiKey: "k", region: "us" };
  const own: send.Sender = {
    send: (message: Message, _?: send.SendOptions): Promise<send.Receipt> =>
      Promise.resolve({ id: undefined, accepted: message.envelope().to, rejected: [] }),
  };
  const all: send.Sender[] = [
    ...[send.ses(ses), send.gmail(gmail), send.graph(graph), send.mailgun(mailgun)],
    ...[send.cloudflare(rest), send.cloudflare<EmailMessage>(bound), send.cloudflare(untyped)],
    ...[send.resend(resend), send.postmark(postmark), send.sendgrid(sendgrid), own],
  ];
  const options: send.SendOptions = {
    signal: new AbortController().signal,
    envelope: { from: FROM, to: ["b@example.org"] },
  };
  for (const sender of all) {
    const { id, accepted, rejected } = await sender.send(letter(), options);
    same([typeof (id ?? ""), accepted, rejected], ["string", ["b@example.org"], []]);
  }
  await send.resend(resend).send(letter(), { idempotencyKey: "order-1" });
}

export async function sendErrors(): Promise<void> {
  const details: send.SendErrorDetails = {
    ...{ status: 500, retryable: true, retryAfter: 1, accepted: [FROM], cause: 1 },
    outcome: "unknown",
  };
  const error = new send.SendError(unknownText("mine"), "text", details);
  const outcome: "rejected" | "unknown" = error.outcome;
  same([error.status, outcome, error.retryable, error.retryAfter], [500, "unknown", true, 1]);
  same([error.accepted, error.name, error.cause], [[FROM], "SendError", 1]);

  const gmail = (more: Partial<send.GmailOptions>, call?: send.SendOptions) => () =>
    send.gmail({ ...answering(200), accessToken: "token", ...more }).send(letter(), call);
  const refuse = (): Promise<never> => Promise.reject(new Error("no"));
  const bounced = answering(200, {
    success: true,
    result: { permanent_bounces: ["b@example.org"] },
  });
  const faults: Record<string, () => unknown> = {
    "unsupported": gmail({}, { idempotencyKey: "k" }),
    "too-large": gmail({ maxSize: 1 }),
    "too-many-recipients": gmail({ maxRecipients: 0 }),
    "credentials-failed": gmail({ accessToken: refuse }),
    "aborted": gmail({}, { signal: AbortSignal.abort() }),
    "timeout": gmail({ timeout: 1, fetch: () => new Promise(() => {}) }),
    "network": gmail({ fetch: refuse }),
    "redirect": gmail(answering(307)),
    "bad-reply": gmail({}),
    "http-500": gmail(answering(500)),
    "binding-failed": () =>
      send.cloudflare({ binding: { send: refuse }, EmailMessage }).send(letter()),
    "all-rejected": () =>
      send.cloudflare({ ...bounced, accountId: "a", apiToken: "t" }).send(letter()),
  };
  for (const [code, run] of Object.entries(faults)) same(await codeOf(run), code);
}
