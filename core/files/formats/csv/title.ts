import { describe } from "../../../base/errors/describe.ts";

const NUMERIC = /^[-+]?[\d.,]*\d$/;
const KINDS = [
  NUMERIC,
  /^\d{4}-\d\d-\d\d/,
  /^(true|false)$/i,
  /^[\da-f]{8}-[\da-f]{4}-/i,
  /^\S+@\S+\.\w+$/,
  /^\w+:\/\//,
];
/** An address or a path is no name of a column. */
const NAME = /^(?!.*(\w@\w|:\/\/))[^/]/s;
const MAX_TITLE_ROWS = 20;

/** A record in the opening of a file. */
export interface Row {
  cells: string[];
  /** How many cells are not empty. */
  filled: number;
  firstLine: number;
  lastLine: number;
  /** What the parser found wrong with it. */
  problem?: string;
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
  if (gapAbove(top)) return { top, doubtful: false };
  if (!narrow) return { top, doubtful: !below.some(hasNumber) };
  // Otherwise it may as well be one column under its name, with separators in its values.
  const { cells: names } = rows[top];
  const numbersIn = (column: number): Row[] => below.filter(({ cells }) => NUMERIC.test(cells[column]?.trim() ?? ""));
  if (names.some((_, column) => numbersIn(column).length > below.length / 2)) return { top, doubtful: false };
  if (
    names.some(
      (name) => (name !== "" && !NAME.test(name)) || below.some(({ cells }) => name !== "" && cells.includes(name)),
    )
  )
    return none;
  const isProse = above.some(({ cells }) => /\S\s+\S/.test(cells[0])) && !names[1].startsWith(" ");
  return { top, doubtful: !isProse };
}

/** A warning, if the first of the rows looks like those below it. */
export function headerNote([header, ...below]: Row[], file: string): string | undefined {
  const kindOf = (cell = ""): number => KINDS.findIndex((kind) => kind.test(cell.trim()));
  const isData = (cell: string, column: number): boolean =>
    kindOf(cell) >= 0
      ? below.length === 0 || below.some(({ cells }) => kindOf(cells[column]) === kindOf(cell))
      : cell.trim() !== "" && below.some(({ cells }) => cells[column] === cell && cells.join() !== header.cells.join());
  const found = header?.cells.find(isData);
  if (found === undefined) return undefined;
  const remedy =
    "If the file has no header, pass { header: false } or a list of names. If it has, pass { header: true }.";
  return `Warning: ${file}: taking the first row for the header, though ${describe(found)} in it looks like data. ${remedy}`;
}
