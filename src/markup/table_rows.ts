// Mail uses tables both for layout and for data, and says nothing reliable about which is which.
// So a row is judged by what its cells turn out to hold: short ones go on one line, others stack.
import { attributeOf, type Tag } from "./scan_html.ts";
import { BETWEEN_CELLS, type DataRow } from "./table_columns.ts";
import type { Gap, Line, TextLines } from "./text_lines.ts";

/** A table that is being read. */
export interface Table {
  readonly dataRows: DataRow[];
  /** How many rows have started. */
  rowCount: number;
  /** For each column, the last row that a cell with `rowspan` reaches. */
  readonly takenUntil: number[];
}

interface Cell {
  /** The index of its first line. */
  readonly start: number;
  readonly column: number;
  readonly span: number;
}

/** A table row that is being read. */
export interface Row {
  readonly table: Table;
  /** The gap that the text before it asked for. */
  readonly gapBefore: Gap;
  readonly cells: Cell[];
}

/** A cell past either of these is a passage of text. A row of data has one at most: its description. */
const LONGEST_VALUE = 60;
const MOST_LINES_IN_CELL = 3;
/** Wider rows are not set in columns, which keeps the work for each row bounded. */
const MOST_COLUMNS = 40;

/** A table with no rows yet. */
export function newTable(): Table {
  return { dataRows: [], rowCount: 0, takenUntil: [] };
}

function spanOf(html: string, tag: Tag, attribute: string): number {
  return Math.max(1, parseInt(attributeOf(html, tag, attribute) ?? "") || 1);
}

/** Notes where a `td` or a `th` starts: in the output, and among the columns. */
export function startCell({ table, cells }: Row, html: string, tag: Tag, start: number): void {
  const previous = cells.at(-1);
  let column = previous ? previous.column + previous.span : 0;
  while (table.takenUntil[column] >= table.rowCount) column++;
  const maySpan = /span/i.test(html.slice(tag.attributesStart, tag.attributesEnd));
  const span = maySpan ? spanOf(html, tag, "colspan") : 1;
  const lastRow = table.rowCount + (maySpan ? spanOf(html, tag, "rowspan") - 1 : 0);
  for (let at = column; lastRow > table.rowCount && at < column + span && at < MOST_COLUMNS; at++) {
    table.takenUntil[at] = lastRow;
  }
  cells.push({ start, column, span });
}

/** The lines of each cell; `undefined` if a cell is too tall for a row of data. */
function linesOfCells({ cells }: Row, lines: readonly Line[]): Line[][] | undefined {
  const contents = [];
  for (let index = 0; index < cells.length; index++) {
    const { start } = cells[index];
    const end = cells[index + 1]?.start ?? lines.length;
    if (end - start > MOST_LINES_IN_CELL) return undefined;
    contents.push(lines.slice(start, end));
  }
  return contents;
}

/** A lone cell is data only as a short value, which may still have a column to keep. */
function isData(filled: readonly Line[][]): boolean {
  const passages = filled.filter((cell) => cell.length > 1 || cell[0].shown > LONGEST_VALUE);
  return passages.length < Math.min(2, filled.length) &&
    filled.every(([first]) => first.firstMargin === filled[0][0].margin && !first.isPreformatted);
}

/** The first lines of the cells become one, and any others follow. */
function joinCells(row: Row, filled: readonly Line[][], output: TextLines): void {
  const { lines } = output;
  const joined = filled[0][0];
  lines.length = row.cells[0].start;
  joined.gap = lines.at(-1)?.isRow ? "line" : row.gapBefore;
  joined.isRow = true;
  lines.push(joined);
  for (const cell of filled) {
    const first = cell[0];
    if (first !== joined) {
      joined.text += BETWEEN_CELLS + first.text;
      joined.shown += first.shown;
    }
    for (const line of cell.slice(1)) lines.push({ ...line, gap: "line", isRow: true });
  }
  output.gap = "line";
}

/** Ends a row, and joins its cells if they hold data. */
export function finishRow(row: Row, output: TextLines): void {
  const last = row.cells.at(-1);
  const contents = last && last.column > 0 ? linesOfCells(row, output.lines) : undefined;
  const filled = contents?.filter((cell) => cell.length);
  if (!last || !contents || !filled || !isData(filled)) return output.separate("paragraph");
  const cells = row.cells.map(({ column, span }, index) => (
    { column, span, text: contents[index][0]?.text ?? "" }
  ));
  if (filled.length > 1) joinCells(row, filled, output);
  else output.separate("paragraph");
  const line = filled[0][0];
  if (last.column + last.span > MOST_COLUMNS) return;
  row.table.dataRows.push({ line, length: line.text.length, cells });
}
