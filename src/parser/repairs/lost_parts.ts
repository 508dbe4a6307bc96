// A multipart in which no line has its boundary.
import { latin1 } from "../../base/bytes.ts";
import { isIdentity } from "../../base/transfer_labels.ts";
import { decodeBase64 } from "../../encoders/base64_decode.ts";

/** Where a multipart's parts really are. */
export interface HiddenParts {
  readonly bytes: Uint8Array;
  readonly boundary: string;
}

/** A line that starts with two hyphens, and a part's header below it. */
const LIKELY_DELIMITER = /^--(\S{1,200})[ \t]*\r?\n(?=content-(?:type|transfer|disp|desc))/im;
/** How far a preamble may reach before we give up. */
const SEARCH_WINDOW = 8192;

/** Some gateways put a whole multipart into base64, against RFC 2045 section 6.4. */
function unpackBase64(body: Uint8Array, boundary: string | undefined): HiddenParts | undefined {
  return boundary ? { bytes: decodeBase64(body), boundary } : undefined;
}

/** Filters that rewrite host names in a header also change the boundary there, and not in the body. */
function guessBoundary(body: Uint8Array): HiddenParts | undefined {
  const boundary = LIKELY_DELIMITER.exec(latin1(body.subarray(0, SEARCH_WINDOW)))?.[1];
  return boundary ? { bytes: body, boundary } : undefined;
}

/** Looks for the parts of a multipart whose body showed none. */
export function findHiddenParts(
  body: Uint8Array,
  label: string,
  boundary: string | undefined,
): HiddenParts | undefined {
  if (label === "base64") return unpackBase64(body, boundary);
  return isIdentity(label) ? guessBoundary(body) : undefined;
}
