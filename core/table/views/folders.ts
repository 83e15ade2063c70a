import { toJson } from "../../base/codec/json.ts";
import { decimalOf, type ScalarType } from "../../base/schema/types.ts";
import { indexes } from "../../base/streams/numbers.ts";
import { folderColumns } from "../../files/formats/folders/folder-types.ts";
import { parseJson } from "../../files/formats/json/parse.ts";
import { coercer } from "../../files/formats/schema/coercion.ts";
import { type Database, identifier } from "../database.ts";
import { bindable } from "../parameters.ts";
import type { SqlParams } from "../sql-params.ts";
import { type Filter, withCondition } from "../syntax-tree.ts";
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
  { files, folders }: StoredTable,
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

/** The positions of the files whose folders meet all the filters. One that cannot be worked out here keeps every file. */
export async function filesMeeting(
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
