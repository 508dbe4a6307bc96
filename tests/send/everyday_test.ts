// Ordinary mail, through every sender, to servers that refuse what the real ones refuse.
import assert from "node:assert/strict";
import { compose, decompose, parse, reply } from "mimewright";
import { fixture, latin1, noise, sameBytes, utf8, withLf } from "../support/checks.ts";
import { PROVIDERS } from "../support/providers.ts";
import { deliver } from "../support/strict_providers.ts";

const INES = { name: "Nuñez, Inés", address: "ines@example.org" };
const SHOP = { name: "Café, Ltd", address: "shop@example.com" };
const ICS = "BEGIN:VCALENDAR\nMETHOD:REQUEST\nSUMMARY:Café\nEND:VCALENDAR\n";
const PDF = Uint8Array.of(...utf8("%PDF-1.7\n"), ...noise(999));
const BODY = {
  text: "Grüße\n",
  html: '<p>Grüße <img src="cid:logo"></p>\n',
  icalEvent: ICS,
  attachments: [{ content: fixture("image.png"), cid: "logo" }],
};

const withPdf = (message) => message.attachFile(new File([PDF], "May 3, 2026.pdf"));
const everyday = () => withPdf(compose({ from: SHOP, to: INES, subject: "Größe", ...BODY }));
const question = parse(compose({ from: INES, subject: "Größe", messageId: "1@x.test" }).toBytes());

const MESSAGES = {
  "everyday mail": everyday,
  "a reply": () => withPdf(reply(question, { from: SHOP, ...BODY })),
  "relayed mail": async () => compose(decompose(parse((await everyday().load()).toBytes()))),
};

for (const name of Object.keys(PROVIDERS)) {
  Deno.test(`${name}: everyday mail, a reply and relayed mail arrive whole`, async () => {
    for (const [kind, make] of Object.entries(MESSAGES)) {
      const mail = await deliver(name, await make());
      const isReply = kind === "a reply";
      assert.deepEqual(
        [mail.from, mail.recipients, mail.subject, mail.headers["in-reply-to"]],
        [SHOP, [INES.address], isReply ? "Re: Größe" : "Größe", isReply ? "<1@x.test>" : undefined],
        kind,
      );
      assert.deepEqual([mail.text.trim(), withLf(mail.html).trim()], ["Grüße", BODY.html.trim()]);
      assert.match(mail.headers["content-type"] ?? "multipart/mixed", /^multipart\/mixed/);
      const file = (type) => mail.files.find((each) => each.type === type);
      assert.equal(mail.files.length, 3, kind);
      assert.equal(file("image/png").cid, "logo");
      assert.equal(file("application/pdf").filename, "May 3, 2026.pdf");
      sameBytes(file("image/png").content, fixture("image.png"));
      sameBytes(file("application/pdf").content, PDF);
      assert.equal(withLf(latin1(file("text/calendar").content)), latin1(utf8(ICS)));
    }
  });
}
