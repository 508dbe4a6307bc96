/** Windows's numbers for the charsets whose names are not `cp` and the number. */
const CODE_PAGES: Record<number, string> = {
  ...{ 1200: "utf-16le", 10000: "macintosh", 20127: "us-ascii", 20866: "koi8-r", 21866: "koi8-u" },
  ...{ 51932: "euc-jp", 51949: "euc-kr", 54936: "gb18030", 65000: "utf-7", 65001: "utf-8" },
};
const ISO_8859_PAGES = 28590;

/** The name of the charset that Windows has this number for. */
export function charsetOfPage(page: number): string {
  const isoPart = page - ISO_8859_PAGES;
  return CODE_PAGES[page] ?? (isoPart > 0 && isoPart <= 16 ? `iso-8859-${isoPart}` : `cp${page}`);
}
