import type { ZodType } from "zod";
import { isRecord } from "../base/codec/fields.ts";
import { expectArgument } from "../base/errors/arguments.ts";
import { checkOptions, expectNames } from "../base/errors/options.ts";
import type { Dataset } from "../dataset/dataset.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Session } from "../engine/lineage/session.ts";
import type { InputPaths } from "../files/file-source.ts";
import type { AvroOptions } from "../files/formats/avro/options.ts";
import { CSV_OPTIONS, type CsvOptions } from "../files/formats/csv/options.ts";
import type { JsonOptions } from "../files/formats/json/reader.ts";
import type { ParquetOptions } from "../files/formats/parquet/options.ts";
import { type RecordOptions, recordSource } from "../files/formats/records.ts";
import { TEXT_TYPES } from "../files/formats/schema/text-values.ts";
import { Misfit, widen } from "../files/formats/schema/widening.ts";
import { XLSX_OPTIONS, type XlsxOptions, xlsxFormat } from "../files/formats/xlsx/format.ts";
import { kindAt, type TableKind } from "./kind-at.ts";
import { avroTable, csvTable, jsonTable, parquetTable } from "./readers.ts";
import { SqlNode } from "./sql-node.ts";
import type { SqlParams } from "./sql-params.ts";
import { tablesIn } from "./temp-table.ts";
import { parquetWhere, type WhereOptions } from "./where.ts";

/** A row whose columns the compiler does not know. Name a type, or pass a zod schema, for one that it does. */
type AnyRow = Record<string, unknown>;
/** A reader's options. With a schema, the rows are of its type. */
type Typed<Options, T> = number | (Omit<Options, "schema"> & { schema?: ZodType<T> });

const MAX_QUERY_LENGTH = 1 << 20;
/** With one of these the rows are not just those that SQL would read from the files. */
const UNLIKE_SQL = ["schema", "rejects", "timestamps", "binaryAsString", "partitions"] as const;

/** The makers of datasets whose rows are records. */
export class TableSources {
  /** @internal */
  declare readonly session: Session;
  /** @internal */
  declare readonly wrap: <T>(node: Node) => Dataset<T>;

  /** The records of JSON files: one to a line, or the items of one array. An integer past 2^53 is a bigint. */
  jsonFile<T = AnyRow>(paths: InputPaths, options: Typed<JsonOptions, T> = {}): Dataset<T> {
    const checked = recordOptions<JsonOptions>("jsonFile", options, ["encoding", "multiLine", "records"]);
    return this.wrap(jsonTable(this.session.lineage.operation("jsonFile", checked.schema), paths, checked));
  }

  /** The rows of CSV or TSV files with a header. A column is numbers or booleans only if all its values are. */
  csvFile<T = AnyRow>(paths: InputPaths, options: Typed<CsvOptions, T> = {}): Dataset<T> {
    const checked = recordOptions<CsvOptions>("csvFile", options, CSV_OPTIONS);
    return this.wrap(csvTable(this.session.lineage.operation("csvFile", checked.schema), paths, checked));
  }

  /** The rows of Parquet files, or of a Delta table. `columns` and `where` spare fetching the rest. */
  parquetFile<T = AnyRow>(paths: InputPaths, options: Typed<ParquetOptions & WhereOptions, T> = {}): Dataset<T> {
    const names = ["columns", "timestamps", "binaryAsString", "where", "params"] as const;
    const {
      where,
      params = [],
      ...checked
    } = recordOptions<ParquetOptions & WhereOptions>("parquetFile", options, names);
    checkColumns("parquetFile", checked);
    const { lineage } = this.session;
    if (where === undefined)
      return this.wrap(parquetTable(lineage.operation("parquetFile", checked.schema), paths, checked));
    const other = UNLIKE_SQL.find((name) => checked[name] !== undefined);
    expectArgument(!other, "parquetFile", `no ${other} beside where, so use filter instead`, other && checked[other]);
    checkSql("parquetFile", "where to be a condition", where, params);
    return this.wrap(parquetWhere(lineage, paths, checked, where, lineage.codec.copier(params)()));
  }

  /** The records of Avro container files, with values in the forms that `parquetFile` gives. */
  avroFile<T = AnyRow>(paths: InputPaths, options: Typed<AvroOptions, T> = {}): Dataset<T> {
    const checked = recordOptions<AvroOptions>("avroFile", options, ["columns", "timestamps"]);
    checkColumns("avroFile", checked);
    return this.wrap(avroTable(this.session.lineage.operation("avroFile", checked.schema), paths, checked));
  }

  /** The rows of one sheet of each Excel workbook, under its header. A value is of the kind that its cell is. */
  xlsxFile<T = AnyRow>(paths: InputPaths, options: Typed<XlsxOptions, T> = {}): Dataset<T> {
    const checked = recordOptions<XlsxOptions>("xlsxFile", options, XLSX_OPTIONS);
    return this.wrap(
      recordSource(this.session.lineage.operation("xlsxFile", checked.schema), paths, xlsxFormat(checked), checked),
    );
  }

  /** The rows of a DuckDB query over the tables registered so far. `params` are bound to `?`, `$1` or `$name`. */
  sql<T = AnyRow>(query: string, params: SqlParams = []): Dataset<T> {
    checkSql("sql", "a query", query, params);
    const operation = this.session.lineage.operation("sql");
    const copy = operation.lineage.codec.copier(params)();
    return this.wrap(new SqlNode(operation, query, copy, tablesIn(query, operation.lineage)));
  }

  /** @internal */
  kindAt(path: string): Promise<TableKind | undefined> {
    const operation = this.session.lineage.operation("kindAt");
    return this.session.call({ operation, traits: [path], execute: (run) => kindAt(path, run) });
  }
}

function recordOptions<Options extends RecordOptions>(
  operator: string,
  given: number | Options,
  names: readonly (keyof Options & string)[],
): Options {
  if (typeof given === "number") return { partitions: given } as Options;
  const options = {
    ...checkOptions(operator, given, ["partitions", "schema", "rejects", "types", "withPath", ...names]),
  };
  const { schema, rejects, types = {}, withPath = false } = options;
  const isName = typeof withPath === "boolean" || (typeof withPath === "string" && withPath !== "");
  expectArgument(isName, operator, "withPath to be true, or the name of a column", withPath);
  const isZod = schema === undefined || (typeof schema?.safeParse === "function" && "def" in schema);
  expectArgument(isZod, operator, "a zod schema such as z.object({ id: z.number() })", schema);
  if (rejects !== undefined && typeof rejects !== "string")
    checkOptions(operator, rejects, ["folder", "mode", "count"]);
  const known = isRecord(types) && Object.values(types).every((type) => TEXT_TYPES.includes(type));
  expectArgument(known, operator, `types among ${TEXT_TYPES.join(", ")}`, types);
  return options;
}

function checkColumns(operator: string, { columns, timestamps = "exact" }: AvroOptions): void {
  expectNames(operator, "columns", columns);
  const known = ["exact", "date", "string"].includes(timestamps);
  expectArgument(known, operator, 'timestamps to be "exact", "date" or "string"', timestamps);
}

function checkSql(operator: string, what: string, text: string, params: SqlParams): void {
  const isText = typeof text === "string" && text.trim() !== "" && text.length <= MAX_QUERY_LENGTH;
  expectArgument(isText && !text.includes("\0"), operator, `${what} of at most 1 MB, with no NUL in it`, text);
  expectArgument(Array.isArray(params) || isRecord(params), operator, "parameters in an array or an object", params);
  const expected =
    "each parameter to be a string, number, bigint, boolean, Date, Uint8Array, null or list of one of those";
  for (const value of Object.values(params)) expectArgument(isBindable(value), operator, expected, value);
}

function isBindable(value: unknown): boolean {
  const isScalar = (item: unknown): boolean => {
    if (Array.isArray(item)) return item.every(isScalar);
    if (typeof item === "bigint") return BigInt.asIntN(128, item) === item;
    if (item instanceof Date) return !Number.isNaN(item.getTime());
    return item === null || item instanceof Uint8Array || ["string", "number", "boolean"].includes(typeof item);
  };
  try {
    widen("null", value);
  } catch (error) {
    if (error instanceof Misfit) return false;
    throw error;
  }
  return isScalar(value);
}
