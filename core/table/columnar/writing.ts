import { mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import type { ScalarType } from "../../base/schema/types.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { folderName, folderTypeOf, widerFolderType } from "../../files/folder-columns.ts";
import { MAX_FOLDERS } from "../../files/grouping.ts";
import type { EncodedFiles } from "../../files/output.ts";
import { type Database, duckErrorKind, literal, openDatabase } from "../database.ts";
import { resultColumn } from "../results.ts";
import { bytesIn } from "../views/copies.ts";
import type { ColumnsPlan } from "./encoding.ts";
import { parquetList, STORED_AS_IS } from "./parquet-columns.ts";
import type { ColumnSource } from "./source.ts";
import { csvLine, jsonLine } from "./spelling.ts";

/** Has DuckDB write the task's partition, without a CSV's header. Undefined if the task must write its rows itself. */
export async function writeColumns(
  source: ColumnSource,
  plan: ColumnsPlan,
  task: Task,
): Promise<EncodedFiles | undefined> {
  // A job with no query must work where DuckDB does not load.
  const database = await openDatabase(task).catch(() => undefined);
  if (!database) return undefined;
  try {
    const selection = await source.select(task, plan.schema, database);
    const files = selection && (await copy(selection.sql, plan, database, task));
    if (files) selection.report?.();
    return files;
  } catch (error) {
    if (duckErrorKind(error)) return undefined;
    throw error;
  }
}

async function copy(
  select: string,
  plan: ColumnsPlan,
  database: Database,
  task: Task,
): Promise<EncodedFiles | undefined> {
  const { duck, connection } = database;
  const { encoding, partitionBy } = plan;
  const statement = await connection.prepare(select);
  const all = Object.keys(plan.schema).map((name, i) => ({ name, sql: `_c${i}`, type: statement.columnType(i) }));
  const [columns, keys] = [plan.columns, partitionBy].map((names) =>
    names.flatMap((name) => all.filter((each) => each.name === name)),
  );
  if (columns.length === 0 || columns.length + keys.length < plan.columns.length + partitionBy.length) return undefined;
  const list =
    encoding.format === "parquet"
      ? parquetList(duck, columns)
      : encoding.format === "json"
        ? jsonLine(duck, columns)
        : csvLine(duck, columns, encoding.separator);
  if (!list) return undefined;
  const options =
    encoding.format === "parquet"
      ? `FORMAT parquet, WRITE_BLOOM_FILTER false, COMPRESSION ${encoding.compression.replace("none", "uncompressed")}`
      : "FORMAT csv, HEADER false, QUOTE '', ESCAPE '', NEW_LINE '\\n'";
  const folder = join(database.folder, "saved");
  mkdirSync(folder);
  const run = async (rows: string, to: string, more = ""): Promise<void> => {
    const [[count]] = (
      await connection.runAndReadAll(`COPY (${rows}) TO ${literal(to)} (${options}${more})`)
    ).getRows();
    task.produced(Number(count));
  };
  if (keys.length === 0) {
    await run(`SELECT ${list} FROM (${select})`, join(folder, "all"));
    return { files: [["", bytesIn(join(folder, "all"))]], met: new Map() };
  }

  const ids = keys.map(({ sql }) => sql);
  await connection.run(`
    CREATE TEMP TABLE _rows AS ${select};
    CREATE TEMP TABLE _folders AS SELECT DISTINCT ${ids} FROM _rows ORDER BY ALL LIMIT ${MAX_FOLDERS + 1}`);
  const met = new Map<string, ScalarType>();
  const converters = keys.map(({ type }) => resultColumn(duck, type, false).convert);
  const below = (await connection.runAndReadAll("SELECT * FROM _folders ORDER BY rowid")).getRows().map((row) => {
    const names = keys.map(({ name }, i) => {
      const value = converters[i](row[i]);
      met.set(name, widerFolderType(met.get(name) ?? "null", folderTypeOf(value)));
      return `${folderName(name, value)}/`;
    });
    return names.join("");
  });
  const isPlain = keys.every(({ type }) => STORED_AS_IS.test(duck.DuckDBTypeId[type.typeId]));
  if (!isPlain || below.length > MAX_FOLDERS || new Set(below).size < below.length) return undefined;
  const on = ids.map((id) => `_rows.${id} IS NOT DISTINCT FROM _folders.${id}`).join(" AND ");
  const numbered = `SELECT _rows.*, _folders.rowid AS _folder FROM _rows JOIN _folders ON ${on} ORDER BY _folder, _rows.rowid`;
  await run(
    `SELECT ${list}, _folder AS "lambent folder" FROM (${numbered})`,
    folder,
    ', PARTITION_BY "lambent folder"',
  );
  const made = new Map(readdirSync(folder).map((name) => [Number(name.split("=")[1]), join(folder, name)]));
  const paths = below.map((_, i) =>
    readdirSync(made.get(i) as string).map((name) => join(made.get(i) as string, name)),
  );
  return paths.every(({ length }) => length === 1)
    ? { files: below.map((each, i) => [each, bytesIn(paths[i][0])]), met }
    : undefined;
}
