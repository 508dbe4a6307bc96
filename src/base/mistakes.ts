// Guesses what a caller meant, for the advice in an error.

/** Advice for a wrong value, by its class. */
const ADVICE_BY_CLASS: Readonly<Record<string, string>> = {
  String: "a String object; pass String(value)",
  Response: "a Response; pass its body, or await its text() or bytes()",
};

/** What a wrong value is and what to do about it, if that is a known mistake. */
export function mistakeIn(value: unknown): string | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  if (typeof (value as { then?: unknown }).then === "function") return "a promise; await it first";
  return ADVICE_BY_CLASS[Object.prototype.toString.call(value).slice("[object ".length, -1)];
}

/** How many letters must be added, dropped, changed or swapped to make one word of another. */
function editDistance(from: string, to: string): number {
  const rows = [Array.from({ length: to.length + 1 }, (_, column) => column)];
  for (let row = 1; row <= from.length; row++) {
    rows.push([row]);
    for (let column = 1; column <= to.length; column++) {
      const isSwap = row > 1 && column > 1 && from[row - 1] === to[column - 2] &&
        from[row - 2] === to[column - 1];
      rows[row][column] = Math.min(
        rows[row - 1][column] + 1,
        rows[row][column - 1] + 1,
        rows[row - 1][column - 1] + (from[row - 1] === to[column - 1] ? 0 : 1),
        isSwap ? rows[row - 2][column - 2] + 1 : Infinity,
      );
    }
  }
  return rows[from.length][to.length];
}

/** The known name that a wrong one is a misspelling of, in any case and with any `_` or `-`. */
export function nearestName(wrong: string, known: readonly string[]): string | undefined {
  const plain = (name: string): string => name.slice(0, 40).toLowerCase().replace(/[\s_-]/g, "");
  const distances = known.map((name) => editDistance(plain(wrong), plain(name)));
  const least = Math.min(...distances);
  const mostEdits = Math.min(2, Math.floor(wrong.length / 3));
  return least <= mostEdits ? known[distances.indexOf(least)] : undefined;
}
