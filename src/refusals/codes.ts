// Finds a server's codes among its words.

/** RFC 3463, and not a part of an IP address or of a version. */
const STATUS = /(?<![\w.]|version |Postfix )[245]\.\d\.\d{1,3}(?!\w|\.\d|\/)/g;
/** An SMTP reply's code, and not a port, a size or a part of an address. */
const REPLY_CODE =
  /(?<=^|[\s:;("'[<])(?<!port )[45][0-5]\d(?=[\s:)\]>,-]|$)(?! ?(?:bytes|kb|mb))/gi;

/** Each status in some text, such as `5.1.1`. */
export function statusesIn(text: string): string[] {
  return text.match(STATUS) ?? [];
}

/** Each code of failure in some text, such as `550`. */
export function replyCodesIn(text: string): string[] {
  return text.match(REPLY_CODE) ?? [];
}

/** Whether some text has a server's code of failure. */
export function hasFailureCode(text: string): boolean {
  return replyCodesIn(text).length > 0 || statusesIn(text).some((status) => status[0] !== "2");
}
