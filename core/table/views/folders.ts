import { toJson } from "../../base/codec/json.ts";
import { decimalOf, type ScalarType } from "../../base/schema/types.ts";
import { indexes } from "../../base/streams/numbers.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { folderColumns } from "../../files/formats/folders/folder-types.ts";
import { parseJson } from "../../files/formats/json/parse.ts";
import { coercer } from "../../files/formats/schema/coercion.ts";
import { type Database, identifier, openDatabase } from "../database.ts";
import { foldCase } from "../names.ts";
import { bindable } from "../parameters.ts";
import type { SqlParams } from "../sql-params.ts";
import { parse } from "../statement.ts";
import { type Filter, filtersOn, withCondition } from "../syntax-tree.ts";
import type { StoredTable } from "../temp-table.ts";
import { MAX_SQL_DIGITS } from "./sql-types.ts";

/** Each copy lies in a `key=value` folder, by which a row can tell which file it is from. */
export const FILE_NUMBER = "lambent_file";

/** Bound as another type, and cast. */
function castOf(type: ScalarType): [bound: ScalarType, cast: string] | undefined {
  const { precision = Infinity, scale = 0 } = decimalOf(type) ?? {};
  if (scale > 0) return ["string", precision <= MAX_SQL_DIGITS ? type : "VARCHAR"];
  if (type === "timestamp_ns") return ["string", "TIMESTAMP_NS"];
  return type === "int" ? ["long", "INTEGER"] : type === "float" ? ["double", "DOUBLE"] : undefined;
}

/** Gives DuckDB the values that folders give each file, and answers an expression for each of those `columns`. */
export async function folderExpressions(
  { duck, connection }: Database,
  { files, folders }: Pick<StoredTable, "files" | "folders">,
  columns: string[],
  position: number,
): Promise<Map<string, string>> {
  const byFile = columns.length > 0 ? files.map((file) => new Map(folderColumns(file, folders))) : [];
  const expressions = new Map<string, string>();
  for (const column of columns) {
    const [variable, type] = [`folder_${position}_${expressions.size}`, folders[column]];
    const [bound, cast] = castOf(type) ?? [type];
    const coerce = coercer(type, bound) ?? ((value) => value);
    const list = bindable(
      duck,
      byFile.map((values) => coerce(values.get(column))),
      [bound],
    );
    await connection.run(`SET VARIABLE ${variable} = $1`, [list.value], [list.type]);
    expressions.set(column, `getvariable('${variable}')[${FILE_NUMBER}]${cast ? `::${cast}` : ""}`);
  }
  return expressions;
}

/** The positions of the files that some use of a table wants. */
export async function filesMeeting(
  database: Database,
  uses: Filter[][],
  expressions: Map<string, string>,
  count: number,
  params: SqlParams,
): Promise<number[]> {
  const wanted = new Set<number>();
  for (const filters of uses.length > 0 ? uses : [[]]) {
    for (const file of await filesMeetingAll(database, filters, expressions, count, params)) wanted.add(file);
  }
  return indexes(count).filter((file) => wanted.has(file));
}

export interface Verdict {
  /** The positions of the folders that the query may want. */
  kept: number[];
  /** The other names in its conditions on the table, which may be those of folders further down. */
  others: string[];
}

/** Runs as a task. Each of the `files` stands for a folder. */
export async function judgeFolders(
  query: string,
  params: SqlParams,
  name: string,
  table: Pick<StoredTable, "files" | "folders">,
  task: Task,
): Promise<Verdict> {
  const database = await openDatabase(task);
  const tree = await parse(database, query)
    .then(parseJson)
    .catch(() => undefined);
  const keys = Object.keys(table.folders);
  const expressions = await folderExpressions(database, table, keys, 0);
  const named = new Set(filtersOn(tree, name).flatMap((filters) => filters.flatMap(({ columns }) => columns)));
  for (const key of keys) named.delete(foldCase(key));
  return {
    kept: await filesMeeting(database, filtersOn(tree, name, keys), expressions, table.files.length, params),
    others: [...named],
  };
}

/** A filter that cannot be worked out here keeps every file. */
async function filesMeetingAll(
  { duck, connection }: Database,
  filters: Filter[],
  expressions: Map<string, string>,
  count: number,
  params: SqlParams,
): Promise<number[]> {
  const columns = [...expressions].map(([name, expression]) => `${expression} AS ${identifier(name)}`);
  const table = `SELECT ${[FILE_NUMBER, ...columns]} FROM range(1, ${count + 1}) AS numbers(${FILE_NUMBER})`;
  const ask = async (text: string, value: string): Promise<string> =>
    (await connection.runAndReadAll(text, [value])).getRows()[0][0] as string;
  let kept = indexes(count);
  for (const filter of filters) {
    try {
      const select = `SELECT ${FILE_NUMBER} FROM (${table}) AS ${identifier(filter.alias)}`;
      const tree = withCondition(parseJson(await ask("SELECT json_serialize_sql($1::VARCHAR)", select)), filter);
      const statement = await connection.prepare(await ask("SELECT json_deserialize_sql($1::JSON)", toJson(tree)));
      for (const name of filter.parameters) {
        const given = Array.isArray(params) ? params[Number(name) - 1] : params[name as keyof SqlParams];
        const { value, type } = bindable(duck, given);
        statement.bindValue(statement.parameterIndex(`p${name}`), value, type);
      }
      const met = new Set((await statement.runAndReadAll()).getRows().map(([number]) => Number(number) - 1));
      kept = kept.filter((file) => met.has(file));
    } catch {
      // If the fault is in the query, running it will say so.
    }
  }
  return kept;
}
