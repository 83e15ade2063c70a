import { describeBytes } from "../../errors/describe.ts";
import { LambentError } from "../../errors/lambent-error.ts";
import { distinctNames } from "../column-names.ts";
import type { CsvOptions } from "./options.ts";
import { CsvParser, isBlank, type Syntax } from "./parser.ts";
import { findHeader, type Row } from "./title.ts";

/** How one file is written. Every task that reads a part of the file works this out alike, from its opening. */
export interface Dialect extends Syntax {
  names: string[];
  /** The lines before the first row: the header, and all above it. */
  headLines: number;
  /** How many of those were taken for a title. */
  titleLines: number;
}

export const OPENING_BYTES = 256 * 1024;
const SEPARATORS = [",", ";", "\t", "|"];
const SAMPLE_LINES = 200;

/** The opening as one separator would have it. */
interface Reading {
  syntax: Syntax;
  rows: Row[];
  /** Which of the rows is the header. */
  top: number;
  /** The share of the rows from there on that are as wide as it. */
  fit: number;
  /** The rows above it may be a header with names left out, and not a title. */
  doubtful: boolean;
  unclosed: boolean;
}

export function dialectOf(
  { text, whole }: { text: string; whole: boolean },
  file: string,
  options: CsvOptions,
): Dialect {
  const { header = true, quote = '"', comment } = options;
  const refuse = (problem: string): LambentError => new LambentError("input", `${file} ${problem}.`);
  const lines = text.match(/[^\r\n]*(?:\r\n?|\n|$)/g)?.slice(0, whole ? undefined : -2) ?? [];
  // Excel's way of naming the separator.
  const declared = /^"?sep=(.)"?[\r\n]/i.exec(text)?.[1];
  const skipped = options.skipLines ?? (declared ? 1 : 0);
  const known = options.separator ?? declared;
  const readings = (known ? [known] : SEPARATORS.filter((each) => each !== quote)).map((separator) => {
    const syntax = { separator, quote, comment, escape: options.escape, trim: options.trim };
    return readingOf(lines, syntax, skipped, header === true && options.skipLines === undefined);
  });

  const widthOf = ({ rows, top }: Reading): number => rows[top]?.cells.length ?? 0;
  const rank = (a: Reading, b: Reading): number => b.fit - a.fit || a.top - b.top;
  // A title is no title if another separator splits both it and the supposed header.
  const isForced = ({ rows, top }: Reading): boolean =>
    top > 0 &&
    readings.some(
      (other) => other.top === 0 && [0, top].every((at) => other.rows[at]?.cells.length >= rows[top].cells.length),
    );
  const ranked = readings.filter((each) => widthOf(each) > 1 && !isForced(each)).sort(rank);
  const tied = ranked.filter((each) => rank(each, ranked[0]) === 0);
  const byName = /\.(tsv|tab)(\.\w+)?$/i.test(file) && tied.find(({ syntax }) => syntax.separator === "\t");
  if (tied.length > 1 && !byName) {
    const [a, b] = tied.map(({ syntax }) => JSON.stringify(syntax.separator));
    throw refuse(`could be separated by ${a} or by ${b}. Say which, as in { separator: ${b} }`);
  }
  const { syntax, rows, top, doubtful } = byName || ranked[0] || readings[0];
  const first = rows[top];
  if (!first && typeof header === "boolean" && (!whole || readings[0].unclosed)) {
    throw refuse(`has no whole row in its first ${describeBytes(OPENING_BYTES)}. Check that it is CSV, and its quotes`);
  }
  if (doubtful) {
    const choice = `{ skipLines: ${first.firstLine - 1} } if it is a title, or { skipLines: 0 } if it is the header`;
    throw refuse(`starts with a row that has few names. Pass ${choice}`);
  }
  if (header !== true || !first) {
    const names = typeof header === "object" ? header : (first?.cells.map(() => "") ?? []);
    return { ...syntax, names: distinctNames(names), headLines: skipped, titleLines: 0 };
  }

  const spaced = first.cells.length > 1 && first.cells.slice(1).every((cell) => cell.startsWith(" "));
  const trim = options.trim ?? spaced;
  const head = lines.slice(first.firstLine - 1, first.lastLine);
  const { cells } = readingOf(head, { ...syntax, trim: true }, 0, false).rows[0] ?? first;
  const names = cells.map((cell) => cell.trim());
  // A spreadsheet saves the empty columns to the right of a table too.
  const unused = (column: number): boolean => rows.slice(top).every((row) => !row.cells[column]?.trim());
  while (names.length > 1 && unused(names.length - 1)) names.pop();
  const titleLines = top === 0 ? 0 : first.firstLine - 1;
  return { ...syntax, trim, names: distinctNames(names), headLines: first.lastLine, titleLines };
}

function readingOf(lines: string[], syntax: Syntax, skipped: number, mayHaveTitle: boolean): Reading {
  const rows: Row[] = [];
  const parser: CsvParser = new CsvParser(
    syntax,
    (fields, firstLine) => {
      const cells = fields.map((field) => field ?? "");
      const filled = cells.filter((cell) => cell.trim() !== "").length;
      if (!isBlank(fields)) rows.push({ cells, filled, firstLine, lastLine: parser.lines });
    },
    skipped,
  );
  for (let at = 0; at < lines.length && rows.length < SAMPLE_LINES; at += SAMPLE_LINES) {
    parser.feed(lines.slice(at, at + SAMPLE_LINES).join(""));
  }
  const { top, doubtful } = mayHaveTitle ? findHeader(rows) : { top: 0, doubtful: false };
  const even = rows.slice(top).filter(({ cells }) => cells.length === rows[top].cells.length);
  return { syntax, rows, top, doubtful, unclosed: parser.inside, fit: even.length / (rows.length - top) };
}
