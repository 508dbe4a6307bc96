import { concat, isAscii, pieces, TEXT_PIECE } from "../bytes.ts";
import { expect, fail, quoted } from "../errors.ts";
import { callPlugin, type Charset } from "../plugins/plugin.ts";
import { checkMember } from "../plugins/registry.ts";
import { linePieces, withCrlf } from "../text.ts";
import { asBytes, isBytes } from "../values.ts";
import type { Deferred } from "./content.ts";
import type { Node } from "./node.ts";

/** A charset's name, a `Charset` plugin, or `null` for no `charset` parameter. */
export type CharsetOption = string | Charset | null;

/** Whether a charset's CRLF is not two bytes, so that no encoder can see its lines. */
export function isWideCharset(label: string): boolean {
  return /^(utf|ucs)-?(16|32|2|4)/i.test(label);
}

/** The charset that the caller fixed, now or earlier; `undefined` if it is ours to choose. */
export function fixedCharset(
  node: Node,
  given: CharsetOption | undefined,
): CharsetOption | undefined {
  if (given !== undefined) {
    const isName = given && typeof given === "string";
    if (given && typeof given === "object") checkMember(given, "charset");
    else expect(given === null || isName, "charset", "a name, a Charset or null");
    return given;
  }
  const label = node.fields.param("content-type", "charset");
  if (label === undefined) return node.charset === null ? null : undefined;
  if (label === node.automaticCharset) return undefined;
  return node.charset?.name === label ? node.charset : label;
}

/** Encodes text in the fixed charset, else in us-ascii or utf-8, and names the one used. `lines` get CRLF. */
export function encodeText(
  node: Node,
  text: string,
  fixed: CharsetOption | undefined,
  lines: boolean,
): [Uint8Array, string] {
  const wanted = fixed ?? (isAscii(text) ? "us-ascii" : "utf-8");
  const charset = typeof wanted !== "string" ? wanted : node.registry.charset(wanted) ??
    fail(
      "unknown-charset",
      "charset",
      `cannot write ${quoted(wanted)}; use utf-8, or register a Charset`,
    );
  const encode = (piece: string): Uint8Array =>
    asBytes(
      callPlugin(
        charset,
        "charset",
        () => charset.encode(lines ? withCrlf(piece) : piece),
        (result) => result === undefined || asBytes(result),
      ),
    ) ?? fail("charset-mismatch", "charset", `${charset.name} cannot hold the text; use utf-8`);
  // The automatic charsets have no state, so long text need not be copied whole for its line ends.
  const inPieces = lines && !fixed && text.length > TEXT_PIECE;
  return [inPieces ? concat(linePieces(text).map(encode)) : encode(text), charset.name];
}

/** Follows bytes chunk by chunk, and says which of us-ascii and utf-8 is true of them so far. */
function startDetection(): (chunk: Uint8Array, last: boolean) => string | undefined {
  const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
  let label: string | undefined = "us-ascii";
  return (chunk, last) => {
    try {
      if (label && decoder.decode(chunk, { stream: !last }).length !== chunk.length) {
        label = "utf-8";
      }
    } catch {
      label = undefined;
    }
    return label;
  };
}

function detect(bytes: Uint8Array): string | undefined {
  const next = startDetection();
  return pieces(bytes).map((piece, i, all) => next(piece, i === all.length - 1)).pop();
}

function checkClaim(claim: string, found: string | undefined): void {
  if (found !== claim && found !== "us-ascii") {
    fail(
      "charset-mismatch",
      "charset",
      `the content is not ${claim}; give its true charset, or none`,
    );
  }
}

/**
 * The charset to claim for text that comes as bytes. Only us-ascii and utf-8
 * can be told from the bytes; unread content is held to the claim as it passes.
 */
export function labelBytes(
  node: Node,
  data: Uint8Array | Deferred,
  fixed: string | Charset | undefined,
): string | undefined {
  const given = typeof fixed === "object" ? fixed.name : fixed;
  const claim = (given && node.registry.charset(given)?.name) ?? "utf-8";
  if (given && (!node.registry.charset(given) || !/^(utf-8|us-ascii)$/.test(claim))) return given;
  if (isBytes(data)) {
    // NUL is the mark of UTF-16, and ESC of ISO 2022, though both pass for ASCII.
    if (!given) return data.includes(0) || data.includes(27) ? undefined : detect(data);
    checkClaim(claim, detect(data));
  } else {
    data.startCheck = () => {
      const next = startDetection();
      return (chunk, last) => checkClaim(claim, next(chunk, last));
    };
  }
  return claim;
}
