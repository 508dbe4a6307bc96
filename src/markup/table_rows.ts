// Mail uses tables both for layout and for data, and says nothing reliable about which is which.
// So a row is judged by what its cells turn out to hold: short ones go on one line, others stack.
import type { Gap, Line, TextLines } from "./text_lines.ts";

/** A table row that is being read. */
export interface Row {
  /** The gap that the text before it asked for. */
  readonly gapBefore: Gap;
  /** The index of the first line of each cell. */
  readonly cellStarts: number[];
}

/** A cell past either of these is a passage of text. A row of data has one at most: its description. */
const LONGEST_VALUE = 60;
const MOST_LINES_IN_CELL = 3;
const BETWEEN_CELLS = "  ";

/** The lines of each cell that has any; `undefined` if a cell is too tall for a row of data. */
function cellsOf({ cellStarts }: Row, lines: readonly Line[]): Line[][] | undefined {
  const cells = [];
  for (let index = 0; index < cellStarts.length; index++) {
    const start = cellStarts[index];
    const end = cellStarts[index + 1] ?? lines.length;
    if (end - start > MOST_LINES_IN_CELL) return undefined;
    if (end > start) cells.push(lines.slice(start, end));
  }
  return cells;
}

function isData(cells: readonly Line[][]): boolean {
  const passages = cells.filter((cell) => cell.length > 1 || cell[0].shown > LONGEST_VALUE);
  const { margin } = cells[0][0];
  return passages.length < 2 &&
    cells.every(([first]) => first.firstMargin === margin && !first.isPreformatted);
}

/** Ends a row: if it holds data, the first lines of its cells become one, and any others follow. */
export function finishRow(row: Row, output: TextLines): void {
  const { lines } = output;
  const cells = cellsOf(row, lines);
  if (!cells || cells.length < 2 || !isData(cells)) return output.separate("paragraph");
  const joined = cells[0][0];
  lines.length = row.cellStarts[0];
  joined.gap = lines.at(-1)?.isRow ? "line" : row.gapBefore;
  joined.isRow = true;
  lines.push(joined);
  for (const cell of cells) {
    const first = cell[0];
    if (first !== joined) {
      joined.text += BETWEEN_CELLS + first.text;
      joined.shown += first.shown;
    }
    for (const line of cell.slice(1)) lines.push({ ...line, gap: "line", isRow: true });
  }
  output.gap = "line";
}
