import { type ColumnType, isList, isStruct, type Schema } from "../../base/schema/types.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { FileReader } from "../../files/file-reader.ts";
import { type JsonOptions, openJson } from "../../files/formats/json/reader.ts";
import { type Database, identifier, literal } from "../database.ts";
import type { Selection } from "./source.ts";
import { copyText, folderLiterals, GIVE_UP, SQL_TYPES, splitOf } from "./text-ranges.ts";

/** For lines whose `schema` was inferred from them all. That pass has met any fault in them, and every kind of value. */
export async function selectJson(
  options: JsonOptions,
  task: Task,
  schema: Schema,
  database: Database,
): Promise<Selection | undefined> {
  const split = splitOf<undefined>(task);
  const types = Object.entries(schema).map(([name, type]) => [name, sqlTypeOf(type)] as const);
  if (!split || types.some(([, type]) => !type)) return undefined;
  const selects: string[] = [];
  for (const [number, range] of split.ranges.entries()) {
    const { file, spansLines } = await openJson(await FileReader.open(range.file, task), task, options);
    const shared = folderLiterals(range.file, split.plan.folders, schema);
    if (spansLines || !shared || file.encoding.name !== "utf-8") return undefined;
    const path = await copyText(file.bytes(...(await file.span(range))), number, database);
    if (!path) return undefined;
    if (await hasAnyField(path, [...shared.keys()], database)) return undefined;
    const columns = types.map(([name, type]) => `${literal(name)}: ${literal(type as string)}`);
    const list = Object.entries(schema).map(([name, type], i) => {
      const isOdd = isRounded(identifier(name), type, 0);
      const value = isOdd ? `CASE WHEN ${isOdd} THEN ${GIVE_UP} ELSE ${identifier(name)} END` : identifier(name);
      return `${shared.get(name) ?? value} AS _c${i}`;
    });
    const form =
      "format = 'newline_delimited', records = true, compression = 'uncompressed', hive_partitioning = false";
    selects.push(`SELECT ${list} FROM read_json(${path}, ${form}, columns = {${columns}})`);
  }
  return { sql: selects.join(" UNION ALL ") };
}

/** A record's own field comes before its folder's, even if it is null. */
async function hasAnyField(path: string, names: string[], { connection }: Database): Promise<boolean> {
  if (names.length === 0) return false;
  const mentions = [...names, "\\"].map((text) => `contains(json, ${literal(text)})`).join(" OR ");
  const has = `CASE WHEN ${mentions} THEN list_has_any(json_keys(json), [${names.map(literal)}]) END`;
  const found = await connection.runAndReadAll(
    `SELECT 1 FROM read_ndjson_objects(${path}, hive_partitioning = false) WHERE ${has} LIMIT 1`,
  );
  return found.currentRowCount > 0;
}

/** Undefined unless DuckDB reads the JSON of such values as they were. */
export function sqlTypeOf(type: ColumnType): string | undefined {
  if (typeof type === "string") return SQL_TYPES[type];
  const parts = isList(type) ? [["", type[0]] as const] : isStruct(type) ? Object.entries(type) : [];
  const inner = parts.map(([, part]) => sqlTypeOf(part));
  if (inner.length === 0 || inner.includes(undefined)) return undefined;
  return isList(type) ? `${inner[0]}[]` : `STRUCT(${parts.map(([name], i) => `${identifier(name)} ${inner[i]}`)})`;
}

/** A test of whether a value holds a double that may have been an integer with more digits. */
function isRounded(sql: string, type: ColumnType, depth: number): string | undefined {
  if (typeof type === "string") return type === "double" ? `abs(${sql}) >= ${2 ** 53}` : undefined;
  if (isList(type)) {
    const test = isRounded(`_item${depth}`, type[0], depth + 1);
    return test && `len(list_filter(${sql}, lambda _item${depth}: ${test})) > 0`;
  }
  const tests = Object.entries(type).flatMap(
    ([name, part]) => isRounded(`${sql}[${literal(name)}]`, part, depth) ?? [],
  );
  return tests.join(" OR ") || undefined;
}
