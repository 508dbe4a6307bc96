// A sender that leaves one text unlabelled has often named its charset somewhere else.
import type { Registry } from "../../plugins/registry.ts";
import { nextWord } from "../encoded_word.ts";
import { isLegacyCharset, metaCharsetOf } from "./charsets.ts";

/** What is looked at in a part. */
interface Outline {
  readonly type: string;
  readonly label: string;
  readonly fields: readonly { readonly raw: string }[];
  readonly body: { readonly data: Uint8Array } | undefined;
  readonly children: readonly Outline[];
}

/** What a document shows of its charsets. The reader fills in the first two. */
export interface CharsetClues {
  /** The `charset` parameters so far. */
  readonly named: string[];
  root?: Outline;
  found?: string[];
}

/** Each is a decoding of the whole text. */
const MOST_TRIED = 3;
/** Enough of an encoded body to hold its `meta` element. */
const HTML_HEAD = 24 * 1024;

function metaCharsetIn({ type, label, body }: Outline, registry: Registry): string | undefined {
  if (type !== "text/html" || !body) return undefined;
  const head = body.data.subarray(0, HTML_HEAD);
  // No other encoding is known to take a body that is cut short.
  const isEncoded = label === "base64" || label === "quoted-printable";
  return metaCharsetOf((isEncoded && registry.encoder(label)?.decode?.(head)) || head);
}

function collect(part: Outline, registry: Registry, labels: Set<string | undefined>): void {
  for (const { raw } of part.fields) labels.add(nextWord(raw, 0)?.charset);
  labels.add(metaCharsetIn(part, registry));
  for (const child of part.children) collect(child, registry, labels);
}

/** The legacy charsets of a document's encoded words, `meta` elements and parts. */
export function otherCharsets(clues: CharsetClues, registry: Registry): readonly string[] {
  if (clues.found || !clues.root) return clues.found ?? [];
  const labels = new Set<string | undefined>();
  collect(clues.root, registry, labels);
  const all = [...labels, ...clues.named].map((label) => label?.toLowerCase() ?? "");
  // Western text is what is left when none fits.
  const isWorthTrying = (label: string): boolean =>
    label !== "" && isLegacyCharset(label) && !/^(?:iso-8859-1|windows-1252)$/.test(label);
  clues.found = [...new Set(all)].filter(isWorthTrying).slice(0, MOST_TRIED);
  return clues.found;
}
