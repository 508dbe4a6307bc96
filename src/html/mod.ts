/**
 * Turns mail HTML into text, and moves images between HTML and parts. Nothing here sanitises.
 *
 * @module
 */

export { textFromHtml, type TextFromHtmlOptions } from "../markup/text_from_html.ts";

export { type EmbeddableImage, embedImages } from "./embed_images.ts";
export { type ExtractedImage, extractImages } from "./extract_images.ts";
