// A row with an empty cell reads wrongly once its cells close up: a credit moves under "Debit".
// So a table that has such a hole is set in columns, with a dash in each hole.
import type { Line } from "./text_lines.ts";

/** A cell of a row that fits on one line. */
export interface PlacedCell {
  readonly column: number;
  readonly span: number;
  /** `""` for an empty cell. */
  readonly text: string;
}

/** A row that fits on one line. */
export interface DataRow {
  readonly line: Line;
  /** How much of the line's text is the cells. A link's address may follow. */
  readonly length: number;
  readonly cells: readonly PlacedCell[];
}

/** What stands between two cells. */
export const BETWEEN_CELLS = "  ";
const HOLE = "-";
/** A longer cell pushes its own row to the right, so that padding cannot outgrow the input. */
const WIDEST_COLUMN = 40;

const filledCells = ({ cells }: DataRow): PlacedCell[] => cells.filter(({ text }) => text);

/** Whether a row has text in each column from the first, as nearly all have. */
function isFull({ cells }: DataRow): boolean {
  return cells.every(({ column, text }, index) => text !== "" && column === index);
}

function columnCount({ cells }: DataRow): number {
  const { column, span } = cells[cells.length - 1];
  return column + span;
}

/** The columns that hold data. Any other is a spacer, of which layouts have many. */
function usedColumns(rows: readonly DataRow[]): number[] {
  const widest = rows.reduce((most, row) => Math.max(most, columnCount(row)), 0);
  const full = rows.filter((row) => columnCount(row) === widest).map(filledCells)
    .filter((cells) => cells.length > 1);
  return [...new Set(full.flat().map(({ column }) => column))].sort((a, b) => a - b);
}

/** A row's cells with text, and a dash for each used column that it skips on the way. */
function withHoles(row: DataRow, used: readonly number[]): PlacedCell[] {
  const cells: PlacedCell[] = [];
  let next = 0; // The first column that no cell has covered yet.
  for (const cell of filledCells(row)) {
    const skipped = used.filter((column) => column >= next && column < cell.column);
    cells.push(...skipped.map((column) => ({ column, span: 1, text: HOLE })), cell);
    next = cell.column + cell.span;
  }
  return cells;
}

/** Where each column starts, in characters. */
function offsetsOf(rows: readonly PlacedCell[][]): number[] {
  const widths: number[] = [];
  for (const { column, span, text } of rows.flat()) {
    const width = span > 1 ? 0 : Math.min(text.length, WIDEST_COLUMN) + BETWEEN_CELLS.length;
    widths[column] = Math.max(widths[column] ?? 0, width);
  }
  const offsets = [0];
  for (const width of widths) offsets.push(offsets[offsets.length - 1] + (width ?? 0));
  return offsets;
}

/** Sets a table's rows in columns, if one of them has a hole. */
export function keepColumns(rows: readonly DataRow[]): void {
  if (rows.length < 2 || rows.every(isFull)) return;
  const used = usedColumns(rows);
  const placed = rows.map((row) => withHoles(row, used));
  if (placed.every((cells, index) => cells.length === filledCells(rows[index]).length)) return;
  const offsets = offsetsOf(placed);
  rows.forEach(({ line, length }, index) => {
    let text = "";
    for (const cell of placed[index]) {
      text = (text && text + BETWEEN_CELLS).padEnd(offsets[cell.column]) + cell.text;
    }
    line.text = text + line.text.slice(length);
    if (index > 0) line.gap = "line";
  });
}
