// Each library behind the same two calls. A loader imports only its own library.
import type { Buffer } from "node:buffer";
import type { Mail } from "./workloads.ts";

/** Turns fields into a whole message. */
export type Builder = (mail: Mail) => Uint8Array | string | Promise<Uint8Array>;

/** What a reader gets from a message, with every body decoded. */
export interface Read {
  subject?: string;
  text?: string;
  html?: string | false;
  attachments: { content: Uint8Array | ArrayBuffer | string }[];
}

/** Reads a whole message. */
export type Reader = (bytes: Uint8Array) => Read | Promise<Read>;

/** The libraries that build mail; ours is first. */
export const BUILDERS: Record<string, () => Promise<Builder>> = {
  async mimewright() {
    const { compose } = await import("mimewright");
    return (mail) => compose(mail).toBytes();
  },
  async Nodemailer() {
    const { default: MailComposer } = await import(
      "nodemailer/lib/mail-composer"
    );
    return (mail) => new MailComposer(mail).compile().build();
  },
  async MIMEText() {
    const { createMimeMessage } = await import("mimetext");
    return ({ from, to, subject, text, html, attachments = [] }) => {
      const message = createMimeMessage();
      message.setSender(from);
      message.setTo(to);
      message.setSubject(subject);
      message.addMessage({ contentType: "text/plain", data: text });
      if (html) message.addMessage({ contentType: "text/html", data: html });
      for (const { filename, content, cid } of attachments) {
        const data = content.toString("base64");
        const inline = cid ? { inline: true, headers: { "Content-ID": cid } } : {};
        message.addAttachment({
          filename,
          contentType: "application/octet-stream",
          data,
          ...inline,
        });
      }
      return message.asRaw();
    };
  },
};

/** The libraries that read mail; ours is first. */
export const READERS: Record<string, () => Promise<Reader>> = {
  async mimewright() {
    const { decompose, parse } = await import("mimewright");
    return (bytes) => decompose(parse(bytes));
  },
  async "postal-mime"() {
    const { default: PostalMime } = await import("postal-mime");
    return (bytes) => PostalMime.parse(bytes);
  },
  async mailparser() {
    const { simpleParser } = await import("mailparser");
    // Without the extra work that the others do not do.
    const options = {
      skipHtmlToText: true,
      skipTextToHtml: true,
      skipImageLinks: true,
    };
    return (bytes) => simpleParser(bytes as Buffer, options);
  },
};
