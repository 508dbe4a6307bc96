import { CR, fromUtf8, isAscii, latin1, LF, utf8 } from "../bytes.ts";
import { isIdentity } from "../encoders/identity.ts";
import { FieldList } from "../headers/field_list.ts";
import { endOfLine } from "../lines.ts";
import type { Policy } from "../policy.ts";
import { labelOf } from "../tree/encoding.ts";
import { type Body, childTypeOf, createNode, type Node, typeOf } from "../tree/node.ts";
import { type Delimiter, DelimiterFinder } from "./delimiters.ts";
import { checkLimit, type Settings } from "./limits.ts";
import type { Document, Origin } from "./origin.ts";
import { ParsedSource } from "./parsed_source.ts";
import { ReceivedField } from "./received_field.ts";
import { skipPrefix } from "./saved_file.ts";

/** The state of one pass over a document. */
interface Reader {
  readonly document: Document;
  readonly settings: Settings;
  readonly policy: Policy;
  readonly finder: DelimiterFinder;
  parts: number;
  /** The delimiter that ended the last part read; `undefined` at the end of the input. */
  stop: Delimiter | undefined;
}

/** Where a part starts, and what its parent tells about it. */
interface Place extends Pick<Origin, "depth" | "around" | "delimiterStart" | "start"> {
  /** Whether it is a whole message, at the top or attached, rather than a body part. */
  readonly isMessage: boolean;
  readonly defaultType: string;
}

/** Whether a line starts with a name and a colon. White space between them is obsolete, but legal. */
function startsField(bytes: Uint8Array, start: number): boolean {
  let at = start;
  while (bytes[at] > 32 && bytes[at] < 127 && bytes[at] !== 58) at++;
  if (at === start) return false;
  while (bytes[at] === 32 || bytes[at] === 9) at++;
  return bytes[at] === 58;
}

/** Reads fields up to the first line that is none, and returns them with that line's offset. */
function readHeader(reader: Reader, start: number): [ReceivedField[], number] {
  const { document, finder, settings } = reader;
  const { bytes } = document;
  const offsets = [];
  let at = start;
  while (at < bytes.length) {
    const continues = at > start && (bytes[at] === 32 || bytes[at] === 9);
    if (!continues && !startsField(bytes, at)) break;
    const end = endOfLine(bytes, at);
    if (finder.match(at, end)) break; // A boundary may hold a colon.
    if (!continues) offsets.push(at - start);
    at = end;
    checkLimit(settings, "maxHeaderSize", at - start);
  }
  const block = bytes.subarray(start, at);
  const decoded = fromUtf8(block);
  const text = decoded?.length === block.length ? decoded : latin1(block);
  const fields = offsets.map((offset, i, all) =>
    new ReceivedField(text.slice(offset, all[i + 1]), document)
  );
  return [fields, at];
}

/** Reads a multipart's children, and returns where its closing delimiter starts. */
function readChildren(
  reader: Reader,
  node: Node,
  place: Place,
  bodyStart: number,
  boundary: string,
): number | undefined {
  const { finder } = reader;
  const { depth } = place;
  const key = isAscii(boundary) ? boundary : latin1(utf8(boundary));
  const around = [...place.around, boundary];
  const defaultType = childTypeOf(node);
  finder.open(key, depth);
  let stop = finder.next(bodyStart);
  for (; stop?.depth === depth && !stop.closes; stop = reader.stop) {
    node.children.push(readPart(reader, {
      depth: depth + 1,
      isMessage: false,
      around,
      delimiterStart: stop.start,
      start: stop.end,
      defaultType,
    }));
  }
  finder.close(key);
  const close = stop?.depth === depth ? stop : undefined;
  reader.stop = close ? finder.next(close.end) : stop;
  return close?.start;
}

function leafBody(node: Node, data: Uint8Array, encoding: string): Body {
  const hasDecoder = (): unknown => isIdentity(encoding) || node.registry.encoder(encoding)?.decode;
  return hasDecoder() ? { data, encoding, lines: false } : {
    data,
    encoding,
    lines: false,
    // The bytes stand for themselves until somebody registers a decoder.
    get decoded(): Uint8Array | undefined {
      return hasDecoder() ? undefined : data;
    },
  };
}

function readPart(reader: Reader, place: Place): Node {
  const { document, settings } = reader;
  const { bytes } = document;
  const { depth, start, isMessage, around, delimiterStart } = place;
  checkLimit(settings, "maxDepth", depth);
  checkLimit(settings, "maxParts", ++reader.parts);

  const headerStart = isMessage ? skipPrefix(bytes, start, depth === 0) : start;
  const [fields, headerEnd] = readHeader(reader, headerStart);
  const blankLine = bytes[headerEnd] === LF
    ? 1
    : bytes[headerEnd] === CR && bytes[headerEnd + 1] === LF
    ? 2
    : 0;
  const bodyStart = headerEnd + blankLine;
  const node = createNode(reader.policy, settings.registry);
  node.defaultType = place.defaultType;
  node.fields = new FieldList(fields.slice());
  const charset = node.automaticCharset = node.fields.param("content-type", "charset");
  if (charset && !/^(utf|us-|ascii|iso-2022|unicode)/i.test(charset)) {
    document.legacyCharset ??= charset;
  }

  const type = typeOf(node);
  const label = labelOf(node);
  const boundary = node.fields.param("content-type", "boundary");
  let closeStart;
  if (boundary && type.startsWith("multipart/")) {
    closeStart = readChildren(reader, node, place, bodyStart, boundary);
  } else if (/^message\/(rfc822|global|news)$/.test(type) && isIdentity(label)) {
    node.children.push(readPart(reader, {
      depth: depth + 1,
      isMessage: true,
      around,
      delimiterStart: bodyStart,
      start: bodyStart,
      defaultType: "text/plain",
    }));
  } else reader.stop = reader.finder.next(bodyStart);

  const nextStart = reader.stop?.start ?? bytes.length;
  // The line end before a delimiter belongs to the delimiter (RFC 2046 section 5.1.1).
  const lineEnd = !reader.stop ? 0 : bytes[nextStart - 2] === CR ? 2 : 1;
  const end = Math.max(start, nextStart - lineEnd);
  // A multipart in which no part was found is a leaf, so that its content is kept.
  if (!node.children.length) node.body = leafBody(node, bytes.subarray(bodyStart, end), label);
  node.source = new ParsedSource({
    document,
    depth,
    isMessage,
    around,
    delimiterStart,
    start,
    headerStart,
    headerEnd,
    bodyStart,
    end,
    nextStart,
    closeStart,
    fields,
    type,
    boundary,
    label,
    children: node.children.map((child) => (child.source as ParsedSource).origin),
    body: node.body,
  });
  return node;
}

/** Reads a document's tree in one pass. Only a limit makes it fail. */
export function readTree(document: Document, settings: Settings): Node {
  const { bytes } = document;
  const firstLf = bytes.indexOf(LF, skipPrefix(bytes, 0, true));
  const lineEnding = firstLf < 0 || bytes[firstLf - 1] === CR ? "\r\n" : "\n";
  const policy = lineEnding === settings.policy.lineEnding
    ? settings.policy
    : Object.freeze({ ...settings.policy, lineEnding });
  const finder = new DelimiterFinder(bytes);
  return readPart({ document, settings, policy, finder, parts: 0, stop: undefined }, {
    depth: 0,
    isMessage: true,
    around: [],
    delimiterStart: 0,
    start: 0,
    defaultType: "text/plain",
  });
}
