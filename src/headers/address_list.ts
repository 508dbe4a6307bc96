import { closerOf, unescape } from "./syntax.ts";

/** One address with its display name. */
export interface Mailbox {
  /** The display name, or `""`. */
  name: string;
  /** The bare address, `local@domain`. */
  address: string;
  /** Only a `Group` has members. */
  group?: undefined;
}

/** A named list of mailboxes (RFC 5322 section 3.4). */
export interface Group {
  /** The group's name. */
  name: string;
  /** Its members; there may be none. */
  group: Mailbox[];
  /** Only a `Mailbox` has an address. */
  address?: undefined;
}

/** A mailbox or a group. */
export type Address = Mailbox | Group;

/** One address, bare or after plain words: most fields, and quicker to match than to walk. */
const USUAL_MAILBOX =
  /^(?:[\w.+-]+@[\w.-]+|((?:[^\s"()<>,;:[@]+ )*?[^\s"()<>,;:[@]+) <([\w.+-]+@[\w.-]+)>)$/;

/** The mailboxes of a list, with groups opened. */
export function mailboxesOf(addresses: readonly Address[]): Mailbox[] {
  const hasGroup = addresses.some((entry) => entry.group);
  return hasGroup ? addresses.flatMap((entry) => entry.group ?? entry) : addresses as Mailbox[];
}

/** A filter that passes each address once, in any case, over all the lists that it is given. */
export function startUnseen(): (list: readonly Mailbox[]) => Mailbox[] {
  const seen = new Set<string>();
  return (list) => list.filter(({ address }) => seen.size < seen.add(address.toLowerCase()).size);
}

/**
 * Reads an address list in one pass, and never fails: text with no address
 * becomes a name with an empty address. `wellFormed` is false if it had to guess.
 * Text that a person `typed` is read as they mean it: `Ann (Sales) <…>` keeps
 * its comment in the name, and `Dr. a@example.com` is no obsolete address.
 */
export function readAddressList(
  text: string,
  typed = false,
): { addresses: Address[]; wellFormed: boolean } {
  const usual = text.length < 200 && USUAL_MAILBOX.exec(text);
  if (usual) {
    return { addresses: [{ name: usual[1] ?? "", address: usual[2] ?? text }], wellFormed: true };
  }
  const addresses: Address[] = [];
  let wellFormed = true;
  let group: Mailbox[] | undefined;
  let phrase = ""; // The text so far, read as a name,
  let spec = ""; // and read as an address.
  let comment = "";
  let bare = ""; // An unquoted word that looks like an address.
  let place: "before" | "inside" | "after" = "before"; // In relation to <…>.
  let routed = false; // Whether an obsolete route, "@a,@b:", starts the address.
  let gap = "";
  let joins = false; // Obsolete syntax allows white space around "." and "@".

  const finish = (): void => {
    if (place !== "before") {
      // In "a@example.com B <b@example.com>", a recipient would pass for a name.
      if (place === "inside" || (bare && bare !== spec)) wellFormed = false;
      (group ?? addresses).push({ name: phrase || comment, address: spec.replace(/^@[^:]*:/, "") });
    } else if (phrase || spec) {
      (group ?? addresses).push(
        spec.includes("@") ? { name: comment, address: spec } : { name: phrase, address: "" },
      );
    }
    phrase =
      spec =
      comment =
      bare =
        "";
    place = "before";
  };

  const lexeme = /[ \t]+|[^ \t"(<>,;:[]+|\[[^[\]\s]*\]|[^]/y;
  for (let found; (found = lexeme.exec(text));) {
    let raw = found[0];
    let value = raw;
    const first = raw[0];
    if (first === " " || first === "\t") {
      gap = " ";
      continue;
    }
    if (first === '"' || first === "(") {
      const end = closerOf(text, found.index);
      if (end === text.length) wellFormed = false;
      raw = text.slice(found.index, lexeme.lastIndex = end + 1);
      value = unescape(text.slice(found.index + 1, end));
    }
    const inRoute = place === "inside" && (first === "," || first === ":") && routed;
    if (first === "(") {
      if (place === "before" && typed) phrase += (phrase && gap) + raw;
      else if (place === "after" && typed && phrase) phrase += " " + raw;
      if (place !== "inside") comment = value;
      if (!typed) {
        gap = " ";
        continue;
      }
    } else if ((first === "," || first === ";") && !inRoute) {
      finish();
      if (first === ";") group = undefined;
    } else if (first === ":" && place === "before" && !group) {
      if (bare) wellFormed = false;
      addresses.push({ name: phrase, group: group = [] });
      phrase = spec = bare = "";
    } else if (first === "<") {
      if (place !== "before") {
        wellFormed = false;
        if (place === "after") finish();
      }
      place = "inside";
      spec = "";
      routed = false;
    } else if (first === ">" && place === "inside") place = "after";
    else {
      if (place === "after") {
        wellFormed = false;
        finish();
      }
      if (place === "before") {
        phrase += (phrase && gap) + value;
        if (first !== '"' && raw.indexOf("@") > 0 && raw.includes(".")) bare += raw;
      }
      if (!spec) routed = first === "@";
      const closesUp = !spec || (!typed && (joins || first === "." || first === "@"));
      spec += (closesUp ? "" : gap) + raw;
      joins = raw.endsWith(".") || raw.endsWith("@");
    }
    gap = "";
  }
  finish();
  return { addresses, wellFormed: wellFormed && !group };
}
