// What will certainly hurt a message on arrival. A finding that could be wrong has no place here.
import { fromBase64 } from "../base/base64_text.ts";
import { latin1, utf8 } from "../base/bytes.ts";
import { quoted } from "../base/errors.ts";
import { idsOfUrl, urlsIn, type UrlUse } from "../html/urls_in.ts";
import { checkMessage, type Message, nodeOf } from "../parts/message.ts";
import { citedIds } from "../parts/place_file.ts";
import { defaultRegistry } from "../plugins/default_registry.ts";
import { decompose, type DecomposeResult } from "../read/decompose.ts";
import type { DecomposedAttachment } from "../read/read_content.ts";
import { contentIdOf } from "../tree/content_headers.ts";

/** One thing that will hurt. */
export interface Finding {
  /** A stable identifier; docs/testing.md lists them all. */
  code:
    | "html-clipped"
    | "missing-cid"
    | "unused-inline"
    | "data-image"
    | "relative-url"
    | "local-url"
    | "no-text"
    | "no-subject"
    | "nameless-file"
    | "blocked-file"
    | "base64-file"
    | "bad-message-id"
    | "too-large"
    | "no-one-click"
    | (string & Record<never, never>);
  /** What is wrong, and the way out. */
  message: string;
}

/** What the checks look at. */
interface Subject {
  readonly message: Message;
  readonly mail: DecomposeResult;
  readonly urls: UrlUse[];
}

const GMAIL_CLIPS_AT = 102 * 1024;
/** Gmail, Yahoo and Mailgun stop here, and many company servers sooner. */
const COMMON_SIZE_LIMIT = 25 * 1024 * 1024;
/** From Gmail's list of what it refuses. Outlook and SES block most of these too. */
const BLOCKED_EXTENSIONS = [
  ...["ade", "adp", "apk", "appx", "bat", "cab", "chm", "cmd", "com", "cpl", "dll", "dmg", "exe"],
  ...["hta", "ins", "iso", "isp", "jar", "js", "jse", "lib", "lnk", "mde", "mjs", "msc", "msi"],
  ...["msp", "mst", "pif", "ps1", "scr", "sct", "shb", "sys", "vb", "vbe", "vbs", "vxd", "wsc"],
  ...["wsf", "wsh"],
];
/** A scheme, a place in the mail itself, or a provider's placeholder, such as `{{{unsubscribe}}}`. */
const NEEDS_NO_BASE = /^(?:[a-z][\w+.-]*:|#|\{|%|\*\||\[|<%|\$)/i;
const LOCAL_URL =
  /\bhttps?:\/\/(?:(?:[\w-]{1,63}\.){0,4}localhost|127(?:\.\d{1,3}){3}|0\.0\.0\.0|\[::1\])(?![\w-]|\.\w)(?::\d+)?/i;
/** Zip, in which Office's files lie too, gzip, and Office's older container. */
const CONTAINER_START = /^(?:PK|.\x8b|\xd0\xcf)/;
/** Parts that clients know by their type, and that need no name. */
const NEEDS_NO_NAME =
  /^(?:message\/|text\/(?:calendar|rfc822-headers)|application\/(?:pgp-|(?:x-)?pkcs7-))/;

/** A finding about the first of some items, with a count of the others; none if there are none. */
function about(code: Finding["code"], items: readonly string[], problem: string): Finding[] {
  const [first, ...others] = new Set(items);
  if (first === undefined) return [];
  return [{
    code,
    message: `${quoted(first)}${others.length ? ` (and ${others.length} more)` : ""} ${problem}`,
  }];
}

function when(isWrong: unknown, code: Finding["code"], message: string): Finding[] {
  return isWrong ? [{ code, message }] : [];
}

function checkBodies({ mail: { subject, text, html = "" } }: Subject): Finding[] {
  const size = utf8(html).length;
  return [
    ...when(
      !subject?.trim(),
      "no-subject",
      "There is no subject, which spam filters hold against mail; give one.",
    ),
    ...when(
      html && !text?.trim(),
      "no-text",
      "The HTML has no text form; add text: textFromHtml(html).",
    ),
    ...when(
      size > GMAIL_CLIPS_AT,
      "html-clipped",
      `The HTML has ${size} bytes, and Gmail hides all after 102 KB; shorten it.`,
    ),
  ];
}

function checkImages({ message, mail, urls }: Subject): Finding[] {
  // A received id may hold spaces, which `decompose` takes out.
  const asWritten = [...message.walk()].map((part) => contentIdOf(nodeOf(part, "checkMail")));
  const ids = new Set([...mail.attachments.map(({ cid }) => cid), ...asWritten]);
  const resources = urls.filter(({ role }) => role === "resource").map(({ url }) => url);
  const isMissing = (url: string): boolean =>
    idsOfUrl(url).length > 0 && !idsOfUrl(url).some((id) => ids.has(id));
  // Outlook also shows what stands in its conditional comments, so any mention counts.
  const mentions = [...citedIds(mail.html ?? "")].map((id) => `cid:${id}`);
  const cited = new Set(
    [...urls.map(({ url }) => url), ...mentions].flatMap(idsOfUrl).map((id) =>
      id.replaceAll(" ", "")
    ),
  );
  const unused = mail.attachments.flatMap(({ cid, contentDisposition }) =>
    cid && contentDisposition !== "attachment" && !cited.has(cid) ? [cid] : []
  );
  const embedded = resources.filter((url) => /^data:image\//i.test(url)).map((url) =>
    url.slice(0, 40)
  );
  return [
    ...about(
      "missing-cid",
      urls.map(({ url }) => url).filter(isMissing),
      "has no part; attach the image with that cid.",
    ),
    ...about(
      "unused-inline",
      unused,
      "is an inline part that the HTML does not show, and some clients hide it; use it, or leave out its cid.",
    ),
    ...about(
      "data-image",
      embedded,
      "is a data: image, which Gmail and Outlook block; use extractImages(html).",
    ),
  ];
}

function checkLinks({ mail, urls }: Subject): Finding[] {
  const all = urls.map(({ url }) => url);
  const hasBase = urls.some(({ role }) => role === "base");
  const relative = hasBase ? [] : all.filter((url) => !NEEDS_NO_BASE.test(url));
  const local = [
    ...all.filter((url) => url.search(LOCAL_URL) === 0 || /^file:/i.test(url)),
    ...LOCAL_URL.exec(mail.text ?? "") ?? [],
  ];
  return [
    ...about(
      "relative-url",
      relative,
      "is relative, and mail has no address to resolve it from; write it with https://.",
    ),
    ...about("local-url", local, "leads to the reader's own machine; use your public address."),
  ];
}

/** Whether a file of a binary type holds the base64 of such a file, or its `data:` URL. */
function isBase64Text({ contentType, content }: DecomposedAttachment): boolean {
  if (/^text\/|octet-stream/.test(contentType)) return false;
  const start = latin1(content.subarray(0, 256));
  if (/^data:[^,]*;base64,/i.test(start)) return true;
  const digits = start.replace(/\s/g, "");
  const decoded = fromBase64(digits.slice(0, digits.length - digits.length % 4));
  return !!decoded && (!!defaultRegistry.sniff(decoded) || CONTAINER_START.test(latin1(decoded)));
}

function checkId({ mail: { messageId } }: Subject): Finding[] {
  return about(
    "bad-message-id",
    messageId && !/.@./.test(messageId.slice(1, -1)) ? [messageId] : [],
    "has no domain, and Gmail refuses such an id; write <id@your.domain>, or leave it out.",
  );
}

function checkFiles({ mail: { attachments }, message }: Subject): Finding[] {
  const nameless = attachments.filter(({ filename, cid, alternative, contentType }) =>
    !filename && !cid && !alternative && !NEEDS_NO_NAME.test(contentType)
  );
  const isBlocked = (name: string): boolean =>
    name.includes(".") &&
    BLOCKED_EXTENSIONS.includes(name.trimEnd().toLowerCase().split(".").pop()!);
  const size = message.byteLength() ?? 0;
  return [
    ...about(
      "nameless-file",
      nameless.map(({ contentType }) => contentType),
      "is the type of a file with no name, which readers cannot open; give it a filename.",
    ),
    ...about(
      "blocked-file",
      attachments.map(({ filename = "" }) => filename).filter(isBlocked),
      "is of a type that Gmail refuses; send a link to it.",
    ),
    ...about(
      "base64-file",
      attachments.filter(isBase64Text).map(({ filename, contentType }) => filename ?? contentType),
      'holds base64 text, and will not open; give its bytes, or add encoding: "base64".',
    ),
    ...when(
      size > COMMON_SIZE_LIMIT,
      "too-large",
      `The message has ${size} bytes once encoded, and many servers stop at 25 MB; link to the large files.`,
    ),
  ];
}

function checkList({ message: { headers } }: Subject): Finding[] {
  const isList = headers.has("list-id") || headers.has("list-unsubscribe") ||
    /^list$/i.test(headers.get("precedence") ?? "") ||
    (/^bulk$/i.test(headers.get("precedence") ?? "") && !headers.has("auto-submitted"));
  const hasOneClick = /<https:/i.test(headers.get("list-unsubscribe") ?? "") &&
    headers.get("list-unsubscribe-post") === "List-Unsubscribe=One-Click";
  return when(
    isList && !hasOneClick,
    "no-one-click",
    "List mail has no one-click unsubscribing, which Gmail and Yahoo demand; give unsubscribe an https: URL.",
  );
}

/**
 * What will hurt a message on arrival, each kind once. Good mail gets nothing.
 * It reads the message's Blobs and streams into memory.
 *
 * @example
 * ```ts
 * import { compose } from "mimewright";
 * import { checkMail } from "mimewright/testing";
 *
 * const message = compose({ from: "a@example.com", subject: "Hi", html: '<img src="cid:logo">' });
 * console.log((await checkMail(message)).map(({ code }) => code).join(", "));
 * // → no-text, missing-cid
 * ```
 */
export async function checkMail(message: Message): Promise<Finding[]> {
  checkMessage(message, "checkMail");
  const mail = decompose(await message.load());
  const subject = { message, mail, urls: urlsIn(mail.html ?? "") };
  return [checkBodies, checkId, checkImages, checkLinks, checkFiles, checkList].flatMap((check) =>
    check(subject)
  );
}
