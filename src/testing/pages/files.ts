// A message's files: as tiles below it, and as a list to save them from.
import { toBase64 } from "../../base/base64_text.ts";
import { OCTET_STREAM } from "../../headers/syntax.ts";
import { defaultRegistry } from "../../plugins/default_registry.ts";
import { extensionFor } from "../../plugins/extensions.ts";
import type { DecomposedAttachment } from "../../read/read_content.ts";
import { DIRECTION_CONTROLS, Markup, markup, type Piece, plainName, sizeText } from "./markup.ts";

/** The types that every browser shows, and that can hold no script. */
const PHOTO_TYPE = /^image\/(?:png|jpeg|gif|webp|avif|bmp)$/;
/** A thumbnail is the whole image, so the page would grow by this much at most. */
const MOST_THUMBNAIL_BYTES = 20e6;
const MOST_TILES = 24;

function nameOf({ filename, contentType }: DecomposedAttachment): string {
  return filename ?? "attachment" + extensionFor(contentType.split(";")[0], defaultRegistry);
}

/** Whatever a file's own type, a browser can do nothing with this one but save it. */
export function download(filename: string, bytes: Uint8Array, label = filename): Markup {
  const url = new Markup(`data:${OCTET_STREAM};base64,${toBase64(bytes)}`);
  const saveAs = filename.replace(DIRECTION_CONTROLS, "_");
  return markup`<a download="${saveAs}" href="${url}">${plainName(label)}</a>`;
}

/** Each file, with its type and size. */
export function fileList(files: readonly DecomposedAttachment[]): Markup {
  const items = files.map((file) =>
    markup`<li>${download(nameOf(file), file.content)}
<div class="faint">${plainName(file.contentType)} &nbsp; ${sizeText(file.content.length)}${
      file.cid && markup` &nbsp; cid:${plainName(file.cid)}`
    }</div>`
  );
  return markup`<ul class="files">${items}</ul>`;
}

/** A tile for each file, with a thumbnail if it is a photo. A click chooses the tab with this id. */
export function fileTiles(files: readonly DecomposedAttachment[], tabId: string): Piece {
  let room = MOST_THUMBNAIL_BYTES;
  const tiles = files.slice(0, MOST_TILES).map((file) => {
    const type = defaultRegistry.sniff(file.content) ?? "";
    const isShown = PHOTO_TYPE.test(type) && file.content.length <= room;
    if (isShown) room -= file.content.length;
    const url = isShown && new Markup(`data:${type};base64,${toBase64(file.content)}`);
    return markup`<label class="tile" for="${tabId}">${url && markup`<img alt="" src="${url}">`}
<span class="clipped">${plainName(nameOf(file))}</span><small>${
      sizeText(file.content.length)
    }</small></label>`;
  });
  const more = files.length > MOST_TILES &&
    markup`<label class="tile" for="${tabId}">and ${files.length - MOST_TILES} more</label>`;
  return tiles.length > 0 && markup`<div class="tiles">${tiles}${more}</div>`;
}
