// The `name=value; …` lists of signatures and key records (RFC 6376 section 3.2).

/** Why a signature does not pass. */
export class DkimFailure extends Error {
  readonly status: "fail" | "temperror" | "permerror";

  constructor(status: DkimFailure["status"], reason: string) {
    super(reason);
    this.status = status;
  }
}

/** Fails for good, unless `ok`. */
export function demand(ok: unknown, reason: string): asserts ok {
  if (!ok) throw new DkimFailure("permerror", reason);
}

/** The values by name, without white space, which is part of none that we read; `undefined` if it is no such list. */
export function readTagList(text: string): Map<string, string> | undefined {
  const tags = new Map<string, string>();
  for (const item of text.replace(/[ \t\r\n]+/g, "").split(";").filter(Boolean)) {
    const equals = item.indexOf("=");
    if (equals < 1 || tags.has(item.slice(0, equals))) return undefined;
    tags.set(item.slice(0, equals), item.slice(equals + 1));
  }
  return tags;
}

/** The items of a value that is a list, in lower case. */
export function listIn(value: string): string[] {
  return value.toLowerCase().split(":");
}

/** Whether a domain is `parent`, or lies below it. */
export function isWithin(domain: string, parent: string): boolean {
  return domain === parent || domain.endsWith("." + parent);
}
