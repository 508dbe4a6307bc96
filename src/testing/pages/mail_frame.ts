// Shows a stranger's HTML. The sandbox stops scripts, forms and redirects, and the frame's own
// policy stops every request. The page's script then lets only web and mail links open.
import { unlessRefused } from "../../base/errors.ts";
import { type EmbeddableImage, embedImages } from "../../html/embed_images.ts";
import { urlsIn } from "../../html/urls_in.ts";
import { type Markup, markup } from "./markup.ts";

const FRAME_POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:; img-src data:";
/** A frame inherits its page's policy, so the page must allow whatever the frame may ever load. */
export const POLICY_FOR_FRAMES = "font-src data:; img-src data: https: http:";
/** Sharing our origin lets the page measure the mail. It is safe only because `allow-scripts` is not here. */
const SANDBOX = "allow-same-origin allow-popups allow-popups-to-escape-sandbox";
/**
 * No policy governs a hint such as `<link rel=preconnect>`, so these tags, and what could nest one,
 * are made inert. So is `template`, whose shadow root would hide links from the page's script.
 */
const UNSAFE_TAG = /<(?=(?:link|meta|base|i?frame|object|embed|template)\b)/gi;

function withImages(html: string, attachments: readonly EmbeddableImage[]): string {
  // HTML that repeats its images too often is refused.
  return unlessRefused(() => embedImages(html, attachments)) ?? html;
}

/** The HTML in its frame, with the controls for its width and for remote images. `suffix` keeps its names apart. */
export function mailFrame(
  html: string,
  attachments: readonly EmbeddableImage[],
  suffix: string,
): Markup {
  const head =
    `<!doctype html><meta http-equiv="Content-Security-Policy" content="${FRAME_POLICY}">` +
    '<meta name="referrer" content="no-referrer"><meta http-equiv="x-dns-prefetch-control" content="off">' +
    "<style>body{font-family:system-ui,sans-serif;overflow-wrap:break-word}</style>";
  const content = head + withImages(html, attachments).replace(UNSAFE_TAG, "<wbr data-");
  const hasRemote = urlsIn(html).some(({ url, role }) =>
    role === "resource" && /^https?:/i.test(url)
  );
  return markup`<div class="tools">
<div class="switch" role="radiogroup" aria-label="Width">
<label><input type="radio" name="width${suffix}" checked>Desktop</label>
<label><input type="radio" name="width${suffix}" value="phone" id="phone${suffix}">Phone</label>
</div>
${hasRemote && markup`<button id="remote${suffix}" type="button">Load remote images</button>`}
</div>
<iframe title="The HTML of the message" inert sandbox="${SANDBOX}" srcdoc="${content}"></iframe>`;
}
