import { toBase64 } from "../../base/base64_text.ts";
import { MimeError } from "../../base/errors.ts";
import { OCTET_STREAM } from "../../headers/syntax.ts";
import { NO_LIMITS } from "../../parser/limits.ts";
import { parse } from "../../parser/parse.ts";
import type { Envelope } from "../../parts/envelope.ts";
import { type Message, nodeOf } from "../../parts/message.ts";
import { decodeAs } from "../../plugins/charsets/runtime_decoder.ts";
import { defaultRegistry } from "../../plugins/default_registry.ts";
import { extensionFor } from "../../plugins/extensions.ts";
import { decompose } from "../../read/decompose.ts";
import type { DecomposedAttachment } from "../../read/read_content.ts";
import type { SendOptions } from "../../send/sender.ts";
import { checkMail, type Finding } from "../check_mail.ts";
import { FRAME_SCRIPT, mailFrame, pagePolicy } from "./mail_frame.ts";
import { Markup, markup, type Piece, sizeText, wholePage } from "./markup.ts";

/** What a page shows beside the message itself. */
export interface PageContext {
  readonly envelope?: Envelope;
  readonly options?: SendOptions;
  /** Whether there is a list to go back to. */
  readonly hasList?: boolean;
}

/** One view of the message. */
interface Tab {
  readonly id: string;
  readonly title: string;
  readonly content: Piece;
}

const SUMMARY_HEADERS = ["From", "To", "Cc", "Reply-To", "Date"];
const SHOWN_OPTIONS = ["tags", "metadata", "sendAt", "track", "providerOptions"] as const;
/** A browser is slow to lay out more, and the download has it all. */
const LONGEST_SOURCE = 200_000;

function definitions(pairs: readonly (readonly [string, string | undefined])[]): Markup {
  const present = pairs.filter(([, value]) => value !== undefined);
  return markup`<dl>${
    present.map(([name, value]) => markup`<dt>${name}</dt><dd>${value}</dd>\n`)
  }</dl>`;
}

/** Whatever a file's own type, a browser can do nothing with this one but save it. */
function download(filename: string, bytes: Uint8Array, label = filename): Markup {
  const url = new Markup(`data:${OCTET_STREAM};base64,${toBase64(bytes)}`);
  return markup`<a download="${filename}" href="${url}"><bdi>${label}</bdi></a>`;
}

function summary({ headers }: Message, { envelope, options = {} }: PageContext): Markup {
  return definitions([
    ...SUMMARY_HEADERS.map((name) => [name, headers.get(name)] as const),
    ["Envelope", envelope && `${envelope.from} → ${envelope.to.join(", ")}`],
    ...SHOWN_OPTIONS.map((name) => [name, JSON.stringify(options[name] ?? undefined)] as const),
  ]);
}

function findingList(findings: readonly Finding[]): Piece {
  const items = findings.map(({ code, message }) =>
    markup`<li><code>${code}</code> ${message}</li>`
  );
  return items.length > 0 &&
    markup`<ul class="findings" aria-label="What will hurt on arrival">${items}</ul>`;
}

function fileTable(attachments: readonly DecomposedAttachment[]): Markup {
  const rows = attachments.map(({ filename, contentType, content, cid }) => {
    const name = filename ??
      "attachment" + extensionFor(contentType.split(";")[0], defaultRegistry);
    return markup`<tr><td>${download(name, content)}<td>${contentType}<td>${
      sizeText(content.length)
    }<td>${cid}\n`;
  });
  return markup`<table><tr><th>File<th>Type<th>Size<th>Content-ID\n${rows}</table>`;
}

function partRows(part: Message, depth: number): Piece {
  const { contentType, filename, headers, parts, defects } = part;
  const size = parts.length ? undefined : sizeText(part.getPayload().length);
  const damage = defects.map(({ code, message }) =>
    markup`<div class="faint">${code}: ${message}</div>`
  );
  return [
    markup`<tr><td style="padding-left: ${
      Math.min(depth, 12) * 20
    }px"><code>${contentType}</code> <bdi>${filename}</bdi>${damage}
<td>${headers.getParam("content-type", "charset")}<td>${
      headers.get("content-transfer-encoding")
    }<td>${size}\n`,
    parts.map((child) => partRows(child, depth + 1)),
  ];
}

function sourceView(bytes: Uint8Array): Markup {
  const shown = decodeAs("utf-8", bytes.subarray(0, LONGEST_SOURCE));
  const note = bytes.length > LONGEST_SOURCE
    ? `; the first ${sizeText(LONGEST_SOURCE)} are below`
    : "";
  return markup`<p>${download("message.eml", bytes, "Download the .eml")}
<span class="faint">${sizeText(bytes.length)}${note}</span></p>\n<pre>\n${shown}</pre>`;
}

function tabsOf(message: Message): Tab[] {
  const { text, html, attachments } = decompose(message);
  const tabs: Tab[] = [];
  if (html !== undefined) {
    tabs.push({ id: "html", title: "HTML", content: mailFrame(html, attachments) });
  }
  if (text !== undefined) {
    tabs.push({ id: "text", title: "Text", content: markup`<pre dir="auto">\n${text}</pre>` });
  }
  if (attachments.length) {
    tabs.push({
      id: "files",
      title: `Files (${attachments.length})`,
      content: fileTable(attachments),
    });
  }
  const parts = markup`<table><tr><th>Part<th>Charset<th>Encoding<th>Size\n${
    partRows(message, 0)
  }</table>`;
  return [
    ...tabs,
    { id: "headers", title: "Headers", content: definitions([...message.headers]) },
    { id: "parts", title: "Parts", content: parts },
    { id: "source", title: "Source", content: sourceView(message.toBytes()) },
  ];
}

/** A message's subject, for a heading or a link. */
export function subjectOf({ headers }: Message): string {
  return headers.get("subject")?.trim() || "(no subject)";
}

/** The page for a message that has been parsed from its bytes. */
export async function messagePage(message: Message, context: PageContext): Promise<string> {
  const tabs = tabsOf(message);
  const choices = tabs.map(({ id, title }, index) =>
    markup`<label><input type="radio" name="view" id="show-${id}"${
      index === 0 && " checked"
    }>${title}</label>`
  );
  const panels = tabs.map(({ id, title, content }) =>
    markup`<section class="panel" id="${id}" aria-label="${title}">${content}</section>\n`
  );
  const body = markup`${context.hasList && markup`<p><a href="./">← All mail</a></p>`}
<h1 dir="auto">${subjectOf(message)}</h1>
${summary(message, context)}
${findingList(await checkMail(message))}
<div class="tabs" role="radiogroup" aria-label="View">${choices}</div>
${panels}<script>${new Markup(FRAME_SCRIPT)}</script>`;
  return wholePage(subjectOf(message), body, await pagePolicy());
}

/** A message's envelope; `undefined` for a draft or for received mail that gives none. */
export function envelopeIfAny(message: Message): Envelope | undefined {
  try {
    return message.envelope();
  } catch (error) {
    if (error instanceof MimeError) return undefined;
    throw error;
  }
}

/**
 * One self-contained HTML page that shows a message as it would be written: its
 * header, bodies, files, parts and source, and what `checkMail` finds. The mail's
 * HTML runs no script, and loads nothing remote unless the viewer asks.
 *
 * @example
 * ```ts no-run
 * import { compose } from "mimewright";
 * import { previewPage } from "mimewright/testing";
 *
 * const message = compose({ from: "a@example.com", subject: "Hi", html: "<h1>Hi</h1>" });
 * await Deno.writeTextFile("preview.html", await previewPage(message));
 * ```
 */
export async function previewPage(message: Message): Promise<string> {
  const { registry } = nodeOf(message, "previewPage");
  const written = parse((await message.load()).toBytes(), { ...NO_LIMITS, registry });
  return messagePage(written, { envelope: envelopeIfAny(message) });
}
