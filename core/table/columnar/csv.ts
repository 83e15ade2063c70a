import { own } from "../../base/codec/fields.ts";
import { type Schema, WIDEST_INTEGER } from "../../base/schema/types.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { FileReader } from "../../files/file-reader.ts";
import { CsvRange } from "../../files/formats/csv/csv-range.ts";
import type { CsvColumn } from "../../files/formats/csv/inference.ts";
import type { CsvOptions } from "../../files/formats/csv/options.ts";
import { openingNotes } from "../../files/formats/csv/reader.ts";
import { notesOf } from "../../files/formats/records.ts";
import { type Database, literal } from "../database.ts";
import type { Selection } from "./source.ts";
import { copyText, folderLiterals, GIVE_UP, SQL_TYPES, splitOf } from "./text-ranges.ts";

/** The spellings that DuckDB and the reader take for the same value. Inference has vouched for the others' columns. */
const SPELLINGS: Record<string, string> = {
  boolean: "(?i)true|false",
  long: String.raw`-?\d{1,18}`,
  double: String.raw`-?(\d{1,7}(\.\d{1,8})?|\d{1,12}(\.\d{1,3})?)`,
  date: String.raw`[12]\d{3}-\d\d-\d\d`,
  timestamp: String.raw`[12]\d{3}-\d\d-\d\d[T ]([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d{1,6})?Z?`,
};

/** For ranges that the pass which inferred the types found to be regular. */
export async function selectCsv(
  options: CsvOptions,
  task: Task,
  schema: Schema,
  database: Database,
): Promise<Selection | undefined> {
  const split = splitOf<CsvColumn[]>(task);
  if (!split?.ranges.every(({ isRegular }) => isRegular)) return undefined;
  const { format: columns, folders } = split.plan;
  const [selects, notes]: string[][] = [[], []];
  for (const [number, range] of split.ranges.entries()) {
    const reader = await FileReader.open(range.file, task);
    const csv = await CsvRange.open(reader, range, task, options);
    const { names, separator, quote, nullValue, types, headLines } = csv.dialect;
    const shared = folderLiterals(range.file, folders, schema);
    const [from, to] = csv.span;
    const start = range.start === 0 && headLines > 0 ? (await csv.file.passLines(csv.span, headLines)).offset : from;
    const path = shared && (await copyText(csv.file.bytes(start, to), number, database));
    if (!path) return undefined;

    const list = Object.keys(schema).map((name) => {
      const [column, at] = [columns.find((each) => each.name === name), names.indexOf(name)];
      const type = schema[name] === WIDEST_INTEGER ? "DECIMAL(38,0)" : SQL_TYPES[schema[name] as string];
      if (!type || (options.decimal ?? column?.mark) === ",") return undefined;
      if (!column || at < 0)
        return column && shared.has(name) ? undefined : (shared.get(name) ?? `CAST(NULL AS ${type})`);
      const text = nullValue === undefined ? `c${at}` : `nullif(c${at}, ${literal(nullValue)})`;
      if (type === "VARCHAR") return text;
      const value = `CAST(nullif(${text}, '') AS ${type})`;
      if (!own({ ...types, ...options.types }, name)) return value;
      return `CASE WHEN NOT regexp_full_match(${text}, '${SPELLINGS[column.type]}|') THEN ${GIVE_UP} ELSE ${value} END`;
    });
    if (list.includes(undefined)) return undefined;
    const syntax = `delim = ${literal(separator)}, quote = ${literal(quote)}, escape = ${literal(quote)}, allow_quoted_nulls = false`;
    const fields = `columns = {${names.map((_, i) => `c${i}: 'VARCHAR'`)}}, header = false, auto_detect = false`;
    const source = `read_csv(${path}, ${syntax}, ${fields}, strict_mode = true, hive_partitioning = false)`;
    selects.push(`SELECT ${list.map((sql, i) => `${sql} AS _c${i}`)} FROM ${source}`);
    if (range.start === 0) notes.push(...openingNotes(csv, reader.name, columns));
  }
  return { sql: selects.join(" UNION ALL "), report: () => notes.forEach(notesOf(task)) };
}
