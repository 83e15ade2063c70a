const NUMERIC = /^[-+]?[\d.,]*\d$/;
const MAX_TITLE_ROWS = 20;

/** A record in the opening of a file. */
export interface Row {
  cells: string[];
  /** How many cells are not empty. */
  filled: number;
  firstLine: number;
  lastLine: number;
}

/**
 * Which row is the header. A title is a few rows that fill far fewer cells than the table, above a row of names. It is
 * `doubtful` if it might as well be a header with names left out, above rows of text.
 */
export function findHeader(rows: Row[]): { top: number; doubtful: boolean } {
  const none = { top: 0, doubtful: false };
  const widest = Math.max(0, ...rows.map(({ filled }) => filled));
  const gapAbove = (top: number): boolean => rows[top].firstLine > rows[top - 1].lastLine + 1;
  const isSlight = ({ filled, cells }: Row): boolean =>
    (filled === 1 && cells[0].trim() !== "") || (filled <= widest / 2 && cells.length < widest);
  let top = rows.findIndex((row) => !isSlight(row));
  // A title with separators in it shows by the blank line below it.
  if (top === 0 && rows.length > 2 && rows[0].filled < rows[1].filled && gapAbove(1)) top = 1;
  if (top <= 0 || top > MAX_TITLE_ROWS || rows[top].filled < 2) return none;
  const hasNumber = ({ cells }: Row): boolean => cells.some((cell) => NUMERIC.test(cell.trim()));
  const [above, below] = [rows.slice(0, top), rows.slice(top + 1)];
  const width = rows[top].cells.length;
  const narrow = above.every(({ cells }) => cells.length < width);
  const even = below.filter(({ cells }) => cells.length === width).length;
  if (hasNumber(rows[top]) || even < below.length / 2 || (below.length === 0 && !gapAbove(top))) return none;
  return { top, doubtful: !narrow && !gapAbove(top) && !below.some(hasNumber) };
}
