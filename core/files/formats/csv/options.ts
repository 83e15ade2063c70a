import { expectArgument } from "../../../base/errors/arguments.ts";
import type { RecordOptions } from "../records.ts";
import type { DecimalMark } from "../schema/text-values.ts";
import type { Database } from "./dump-parser.ts";

export interface CsvOptions extends RecordOptions {
  /** For what Spark writes, and for the text that a database dumps, which has no header unless `header` says so. */
  dialect?: "spark" | Database;
  /** Such as `"windows-1252"`, for files with no byte-order mark that are not UTF-8. */
  encoding?: string;
  /** Left out, it is whichever of comma, semicolon, tab and `|` fits the start of each file. */
  separator?: string;
  /** For files with no header: false, which names the columns `_c0`, `_c1`…, or their names. */
  header?: boolean | readonly string[];
  /** How many lines come before the header. Left out, a title is noticed and passed over. */
  skipLines?: number;
  /** False gives every value as text, and spares a pass over the files. */
  inferSchema?: boolean;
  /** The decimal mark, for files that leave it in doubt. */
  decimal?: DecimalMark;
  /** Text that means null, as an empty field does. */
  nullValue?: string;
  /** `""` if quotes are ordinary characters. */
  quote?: string;
  /** `"\\"` for files that write a quote inside quotes as `\"`, as Spark does. */
  escape?: string;
  /** Lines that start with this are passed over. */
  comment?: string;
  /** Drop spaces around fields. Left out, that is done if the header has a space after each separator. */
  trim?: boolean;
  /** `"pad"` fills a short row with nulls, and a long one is bad. With `"reject"` both are. `"cut"` drops the surplus. */
  ragged?: "pad" | "reject" | "cut";
  /** `"keep"` gives a row of nulls for a row of separators alone, or for an empty line in a file with one column. */
  blankRows?: "skip" | "keep";
}

export const CSV_OPTIONS = [
  "encoding",
  "separator",
  "header",
  "skipLines",
  "inferSchema",
  "decimal",
  "nullValue",
  "quote",
  "escape",
  "comment",
  "trim",
  "ragged",
  "dialect",
  "blankRows",
] as const;

export function checkSeparator(operator: string, separator: unknown, quote = '"'): void {
  const ok = typeof separator === "string" && /^[^\r\n]+$/.test(separator) && !(quote && separator.includes(quote));
  expectArgument(ok, operator, "a separator with no quote or line break in it", separator);
}

export function checkHeader(
  operator: string,
  { header = true, skipLines = 0 }: Pick<CsvOptions, "header" | "skipLines">,
): void {
  const named = Array.isArray(header) && header.every((name) => typeof name === "string");
  expectArgument(
    typeof header === "boolean" || named,
    operator,
    "a header that is true, false or a list of names",
    header,
  );
  expectArgument(Number.isInteger(skipLines) && skipLines >= 0, operator, "a skipLines of 0 or more", skipLines);
}

export function checkCsvOptions(options: CsvOptions): void {
  const {
    separator = ",",
    decimal = ".",
    quote = '"',
    ragged = "pad",
    dialect = "spark",
    blankRows = "skip",
  } = options;
  const expect = (ok: boolean, expected: string, value: unknown): void =>
    expectArgument(ok, "csvFile", expected, value);
  for (const mark of [quote, options.escape ?? ""]) {
    expect(typeof mark === "string" && /^[^\r\n]?$/.test(mark), "a quote or escape of one character", mark);
  }
  checkSeparator("csvFile", separator, quote);
  checkHeader("csvFile", options);
  const dialects = ["spark", "postgres", "mysql", "redshift"];
  expect(dialects.includes(dialect), 'the dialect "spark", "postgres", "mysql" or "redshift"', dialect);
  const unused = (["escape", "trim", "blankRows"] as const).find(
    (name) => dialect !== "spark" && options[name] !== undefined && !(name === "escape" && options.escape === ""),
  );
  expect(!unused, `no ${unused} with the dialect "${dialect}", which settles that`, unused && options[unused]);
  expect(["skip", "keep"].includes(blankRows), 'blankRows to be "skip" or "keep"', blankRows);
  expect(decimal === "." || decimal === ",", 'the decimal mark "." or ","', decimal);
  expect(["pad", "reject", "cut"].includes(ragged), 'ragged to be "pad", "reject" or "cut"', ragged);
  for (const text of [options.comment ?? "", options.nullValue ?? ""]) {
    expect(typeof text === "string", "text as its comment and nullValue", text);
  }
}
