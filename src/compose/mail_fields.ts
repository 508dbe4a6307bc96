import type { PolicyOptions } from "../base/policy.ts";
import type { TransferEncoding } from "../encoders/encoder.ts";
import type { AddressInput } from "../headers/address_input.ts";
import type { HeaderValue } from "../headers/create_field.ts";
import type { FileOptions } from "../parts/attachment.ts";
import type { Message } from "../parts/message.ts";
import type { Registry } from "../plugins/registry.ts";
import type { Content } from "../tree/content.ts";

/** Extra headers: an object, `Headers`, pairs, or Nodemailer's `{ key, value }` items. */
export type HeadersInput =
  | Readonly<
    Record<
      string,
      HeaderValue | { prepared?: boolean | undefined; value: string } | null | undefined
    >
  >
  | Iterable<
    readonly [name: string, value: HeaderValue | null | undefined] | {
      key: string;
      value: HeaderValue;
    }
  >;

/** A body given as an object: `text`, `html`, `icalEvent` or one of `alternatives`. */
export interface BodyPart {
  /** The content. Bytes must be UTF-8, unless `contentType` names their charset. */
  content: Content;
  /** Its media type, with any parameters. Each of `alternatives` needs one. */
  contentType?: string | null | undefined;
  /** Says that a string stands for bytes. `base64` also takes a `data:` URL. */
  encoding?:
    | "base64"
    | "base64url"
    | "hex"
    | "latin1"
    | "utf8"
    | (string & Record<never, never>)
    | null
    | undefined;
  /** Fixes the transfer encoding. */
  contentTransferEncoding?: TransferEncoding | null | undefined;
  /** More headers for this part. */
  headers?: HeadersInput | null | undefined;
}

/** A calendar invitation. */
export interface CalendarPart extends BodyPart {
  /** The iTIP method. By default it comes from the content's METHOD line. */
  method?: string | null | undefined;
  /** Also attaches the invitation as a file of this name. */
  filename?: string | null | undefined;
}

/** A file or a message to attach. Its bytes arrive exactly. */
export interface Attachment extends FileOptions, Omit<BodyPart, "content"> {
  /** The content. A string is text unless `encoding` says otherwise. */
  content: Content | Message;
  /** Offers it as another form of the body, as `alternatives` does, and not as a file. */
  alternative?: boolean | null | undefined;
}

/** What `compose` takes. `undefined`, `null` and empty values mean absent. */
export interface MailFields {
  /** The author. It is required. */
  from?: AddressInput | null | undefined;
  /** Who sends on the author's behalf. */
  sender?: AddressInput | null | undefined;
  /** The recipients. */
  to?: AddressInput | null | undefined;
  /** Recipients of copies. */
  cc?: AddressInput | null | undefined;
  /** Hidden recipients: in `envelope()`, and not in the bytes. */
  bcc?: AddressInput | null | undefined;
  /** Where replies go. */
  replyTo?: AddressInput | null | undefined;
  /** The subject. */
  subject?: string | null | undefined;
  /** The body as plain text. */
  text?: Content | BodyPart | null | undefined;
  /** The body as HTML. It is never rewritten. */
  html?: Content | BodyPart | null | undefined;
  /** The body as AMP for Email. */
  amp?: Content | BodyPart | null | undefined;
  /** The body for Apple Watch. */
  watchHtml?: Content | BodyPart | null | undefined;
  /** Other forms of the body. */
  alternatives?: readonly BodyPart[] | null | undefined;
  /** An iCalendar invitation. */
  icalEvent?: Content | CalendarPart | null | undefined;
  /** Files, inline images and messages. */
  attachments?: readonly (Attachment | Blob | Message | null | undefined)[] | null | undefined;
  /** Any other headers. */
  headers?: HeadersInput | null | undefined;
  /** By default, now. */
  date?: Date | string | null | undefined;
  /** By default, a random id at the sender's domain. */
  messageId?: string | null | undefined;
  /** The id of the message that this answers. */
  inReplyTo?: string | readonly string[] | null | undefined;
  /** The ids of the thread so far. */
  references?: string | readonly string[] | null | undefined;
  /** How clients flag it. */
  priority?: "high" | "normal" | "low" | null | undefined;
  /** `https:` or `mailto:` URLs. An `https:` one turns on one-click unsubscribing (RFC 8058). */
  unsubscribe?: string | URL | readonly (string | URL)[] | null | undefined;
  /** List-* headers, in Nodemailer's form: `{ help: "admin@example.com" }`. */
  list?:
    | Readonly<
      Record<
        string,
        | string
        | { url: string; comment?: string | undefined }
        | readonly (string | { url: string; comment?: string | undefined })[]
      >
    >
    | null
    | undefined;
  /** Fixes the transfer encoding of the bodies. */
  textEncoding?: TransferEncoding | null | undefined;
  /** Nodemailer's older name for `textEncoding`. Its default there, `utf-8`, changes nothing. */
  encoding?: TransferEncoding | "utf-8" | null | undefined;
  /** The X-Mailer header. By default there is none. */
  xMailer?: string | false | null | undefined;
  /** How the message is written. The default is `policies.smtp`. */
  policy?: PolicyOptions | null | undefined;
  /** Where it finds its plugins. The default is `defaultRegistry`. */
  registry?: Registry | null | undefined;
}
