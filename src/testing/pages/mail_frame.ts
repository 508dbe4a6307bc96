// Shows a stranger's HTML. The sandbox stops scripts, forms and redirects, and the frame's own
// policy stops every request.
import { toBase64 } from "../../base/base64_text.ts";
import { utf8 } from "../../base/bytes.ts";
import { MimeError } from "../../base/errors.ts";
import { sha256 } from "../../base/sha256.ts";
import { type EmbeddableImage, embedImages } from "../../html/embed_images.ts";
import { urlsIn } from "../../html/urls_in.ts";
import { type Markup, markup } from "./markup.ts";

const FRAME_POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:; img-src data:";
const REMOTE_IMAGES = " https: http:";
/** No policy governs a hint such as `<link rel=preconnect>`, so these tags, and what could nest one, are made inert. */
const CONNECTING_TAG = /<(?=(?:link|meta|base|i?frame|object|embed)\b)/gi;

/** The page's one script. The policy is the first thing in the frame, so the first match is ours. */
export const FRAME_SCRIPT =
  `document.getElementById("remote")?.addEventListener("click", (event) => {
  const frame = document.querySelector("iframe");
  frame.srcdoc = frame.srcdoc.replace("img-src data:", "img-src data:${REMOTE_IMAGES}");
  event.target.disabled = true;
  event.target.textContent = "Remote images are on";
});`;

/** A frame inherits its page's policy, so the page must allow whatever the frame may ever load. */
export async function pagePolicy(): Promise<string> {
  const scriptHash = toBase64(await sha256(utf8(FRAME_SCRIPT)));
  return `script-src 'sha256-${scriptHash}'; font-src data:; img-src data:${REMOTE_IMAGES}`;
}

function withImages(html: string, attachments: readonly EmbeddableImage[]): string {
  try {
    return embedImages(html, attachments);
  } catch (error) {
    if (error instanceof MimeError) return html; // It repeats them too often.
    throw error;
  }
}

/** The HTML in its frame, with the controls for its width and for remote images. */
export function mailFrame(html: string, attachments: readonly EmbeddableImage[]): Markup {
  // With a target and no allow-popups, a click on a link does nothing.
  const head =
    `<!doctype html><meta http-equiv="Content-Security-Policy" content="${FRAME_POLICY}">` +
    '<meta name="referrer" content="no-referrer"><base target="_blank">';
  const content = head + withImages(html, attachments).replace(CONNECTING_TAG, "<wbr data-");
  const hasRemote = urlsIn(html).some(({ url, role }) =>
    role === "resource" && /^https?:/i.test(url)
  );
  return markup`<div class="tools">
<div class="switch" role="radiogroup" aria-label="Width">
<label><input type="radio" name="width" checked>Desktop</label>
<label><input type="radio" name="width" id="phone">Phone</label>
</div>
${hasRemote && markup`<button id="remote" type="button">Load remote images</button>`}
</div>
<iframe title="The HTML of the message" sandbox="" srcdoc="${content}"></iframe>`;
}
