// What is said of where a link leads.
import { percentDecode } from "../base/hex.ts";

/** Links that lead nowhere once the text stands alone. */
const NO_ADDRESS = /^(?:$|#|javascript:|cid:|data:|[a-z]+:\/*$)/i;
/** What may differ between an address and a text that still repeats it. */
const ADDRESS_TRIMMINGS = /^(?:https?:\/\/(?:www\.)?|www\.|mailto:|tel:)|\/$|[\s()<>-]/gi;

/** The address to show for an `href`; `""` for none. */
export function addressOfLink(href: string): string {
  const address = href.replace(/[\t\n\r]/g, "").trim();
  if (address.startsWith("https://") && address.length > "https://".length) return address;
  if (NO_ADDRESS.test(address)) return "";
  if (!/^mailto:/i.test(address)) return address;
  const [recipients] = address.slice("mailto:".length).split("?", 1);
  return percentDecode(recipients).replace(/\s+/g, " ").trim();
}

/** Whether a link's text, or a word of it, says where it leads. */
export function repeatsAddress(text: string, address: string): boolean {
  const bare = (text: string): string => text.replace(ADDRESS_TRIMMINGS, "").toLowerCase();
  // A dot past any "https://www." is never trimmed, so most texts fail at a glance.
  if (address.includes(".", "https://www.".length) && !text.includes(".")) return false;
  const wanted = bare(address);
  return text.length >= wanted.length && [text, ...text.split(" ")].map(bare).includes(wanted);
}
