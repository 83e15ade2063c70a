import { describeBytes } from "../../../base/errors/describe.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { RangeReader } from "../../file-reader.ts";
import { distinctNames } from "../column-names.ts";
import type { TextType } from "../schema/text-values.ts";
import { accessLogDialect } from "./access-logs.ts";
import { dumpDialect, separatorNote } from "./dumps.ts";
import type { CsvOptions } from "./options.ts";
import { BACKSLASH_QUOTE, CsvParser, isBlank, type Syntax } from "./parser.ts";
import { findHeader, headerNote, type Row } from "./title.ts";

/** How one file is written. Every task that reads a part of the file works this out alike, from its opening. */
export interface Dialect extends Syntax {
  names: string[];
  /** The lines before the first row: the header, and all above it. */
  headLines: number;
  /** What was guessed, for the log. */
  notes: string[];
  /** What to say of a record that falls apart at a quote with a backslash before it. */
  backslashes?: string;
  nullValue?: string;
  ragged?: CsvOptions["ragged"];
  /** A row with no values is a row of nulls. */
  keepsBlank?: boolean;
  /** The types that the file's format gives its columns. */
  types?: Record<string, TextType>;
  /** The name of a column whose values are encoded as in a URL. */
  urlEncoded?: string;
}

export const OPENING_BYTES = 256 * 1024;
/** The last is Hive's, and that of Athena's text tables. */
const SEPARATORS = [",", ";", "\t", "|", "\x01"];
const SPARK_NAME = /(^|\/)part-\d{5,}-[\da-f-]{36}[-.]c\d{3}/;
const DUMPED = `If it is a database's dump in the text format, and not as CSV, pass { dialect: "postgres" }, "mysql" or "redshift"`;
const ESCAPED_QUOTES = String.raw`If the file writes a quote as \", as Spark does, pass { dialect: "spark" } or { escape: "\\" }`;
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

/** The names that a save gives its files. In those, no row is there for the look of it. */
const SAVED_NAME = /(^|\/)part-\d{5,}(-[\da-f]{12})?\.[ct]sv(\.\w+)?$/;

export function dialectOf(
  { text, whole }: { text: string; whole: boolean },
  { name, file }: RangeReader,
  given: CsvOptions,
): Dialect {
  const options = { ...given, header: given.header ?? file.header?.names };
  const { dialect, header, separator, skipLines, comment, quote, blankRows } = options;
  const lines = text.match(/[^\r\n]*(?:\r\n?|\n|$)/g)?.slice(0, whole ? undefined : -2) ?? [];
  const isTold = [dialect, header, separator, skipLines, comment, quote].some((option) => option !== undefined);
  const found =
    dialect && dialect !== "spark"
      ? dumpDialect(whole ? text : lines.join(""), name, dialect, options)
      : ((isTold ? undefined : accessLogDialect(lines, name)) ?? tableDialect(lines, whole, name, options));
  return {
    keepsBlank: blankRows ? blankRows === "keep" : SAVED_NAME.test(file.key),
    types: file.header?.types,
    urlEncoded: file.header?.urlEncoded,
    ...found,
    nullValue: options.nullValue ?? found.nullValue,
    ragged: options.ragged ?? found.ragged,
  };
}

function tableDialect(lines: string[], whole: boolean, file: string, options: CsvOptions): Dialect {
  const { header = true, quote = '"', comment } = options;
  const escapeMark = options.escape ?? (options.dialect === "spark" ? "\\" : undefined);
  const refuse = (problem: string): LambentError => new LambentError("input", `${file} ${problem}.`);
  // Excel's way of naming the separator.
  const declared = /^"?sep=(.)"?[\r\n]/i.exec(lines[0] ?? "")?.[1];
  const skipped = options.skipLines ?? (declared ? 1 : 0);
  const known = options.separator ?? declared;
  const readings = (known ? [known] : SEPARATORS.filter((each) => each !== quote)).map((separator) => {
    const syntax = { separator, quote, comment, escape: escapeMark, trim: options.trim };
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
  // A separator in the first row alone is just a character in it.
  const isBorneOut = ({ rows, top, syntax }: Reading): boolean =>
    syntax.separator === "," ||
    rows.slice(top).filter(({ cells }) => cells.length > 1).length > (rows.length - top) / 2;
  const ranked = readings.filter((each) => widthOf(each) > 1 && !isForced(each) && isBorneOut(each)).sort(rank);
  const tied = ranked.filter((each) => rank(each, ranked[0]) === 0);
  const namedTabs = /\.(tsv|tab)(\.\w+)?$/i.test(file);
  const byName = namedTabs && tied.find(({ syntax }) => syntax.separator === "\t");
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
  const notes =
    known || syntax.separator === (namedTabs ? "\t" : ",") || !ranked[0] ? [] : [separatorNote(file, syntax.separator)];
  const isDumped = !SPARK_NAME.test(file) && looksDumped(rows, options);
  if (isDumped) notes.push(`Warning: ${file}: its backslashes are read as text. ${DUMPED}.`);
  const backslashes = isDumped ? DUMPED : ESCAPED_QUOTES;
  if (header === true && first?.problem === BACKSLASH_QUOTE) throw refuse(`has \\" in its first row. ${backslashes}`);
  if (header !== true || !first) {
    const names = typeof header === "object" ? header : (first?.cells.map(() => "") ?? []);
    // Of the pieces of a file that was cut up, only the first has the header.
    const repeats =
      header && first?.cells.length === names.length && names.every((name, i) => first.cells[i].trim() === name);
    if (repeats) notes.push(`${file}: skipping line ${first.firstLine}, which has just the names that were given.`);
    return {
      ...syntax,
      names: distinctNames(names),
      headLines: repeats ? first.lastLine : skipped,
      notes,
      backslashes,
    };
  }
  if (top > 0) notes.push(`${file}: taking line ${first.firstLine} for the header. If it is not, pass { skipLines }.`);
  const warning = options.header === undefined && headerNote(rows.slice(top), file);
  if (warning) notes.push(warning);

  const spaced = first.cells.length > 1 && first.cells.slice(1).every((cell) => cell.startsWith(" "));
  const trim = options.trim ?? spaced;
  const head = lines.slice(first.firstLine - 1, first.lastLine);
  const { cells } = readingOf(head, { ...syntax, trim: true }, 0, false).rows[0] ?? first;
  const names = cells.map((cell) => cell.trim());
  // A spreadsheet saves the empty columns to the right of a table too.
  const unused = (column: number): boolean => rows.slice(top).every((row) => !row.cells[column]?.trim());
  while (names.length > 1 && unused(names.length - 1)) names.pop();
  return { ...syntax, trim, names: distinctNames(names), headLines: first.lastLine, notes, backslashes };
}

/** It has a dump's null, or a backslash where rows fall apart. */
function looksDumped(rows: Row[], { nullValue }: CsvOptions): boolean {
  const whole = rows.filter(({ problem }) => !problem);
  const isUneven = whole.some(({ cells }) => cells.length !== whole[0].cells.length);
  const hasNull = nullValue !== "\\N" && rows.some(({ cells }) => cells.includes("\\N"));
  return hasNull || (isUneven && whole.some(({ cells }) => cells.some((cell) => cell.endsWith("\\"))));
}

function readingOf(lines: string[], syntax: Syntax, skipped: number, mayHaveTitle: boolean): Reading {
  const rows: Row[] = [];
  const parser: CsvParser = new CsvParser(
    syntax,
    (fields, firstLine, problem) => {
      const cells = fields.map((field) => field ?? "");
      const filled = cells.filter((cell) => cell.trim() !== "").length;
      if (!isBlank(fields)) rows.push({ cells, filled, firstLine, lastLine: parser.lines, problem });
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
