import type { Schema } from "../../base/schema/types.ts";
import { pipe } from "../../base/streams/flow.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { chunkOf, extentOf, type Footer } from "../../files/formats/parquet/footer.ts";
import { rowsOf, type Wanted } from "../../files/formats/parquet/rows.ts";
import { writeParquet } from "../../files/formats/parquet/writer.ts";
import { coercer } from "../../files/formats/schema/coercion.ts";
import type { Copy } from "./copies.ts";
import type { SqlColumn } from "./sql-types.ts";

/** A file of some `rows`, with the columns that DuckDB is to have. */
export function sqlFile(
  rows: Iterable<unknown[]>,
  columns: ReadonlyMap<string, SqlColumn>,
  task: Task,
  source?: string,
): AsyncIterable<Uint8Array> {
  const schema = Object.fromEntries([...columns].map(([name, { type }]) => [name, type]));
  const shapes = new Map([...columns].map(([name, { shape }]) => [name, shape]));
  const remedy = `The value is in ${source}, and SQL needs one type for all the files. Query them apart.`;
  return writeParquet(rows, { schema, shapes }, "none", task, remedy);
}

/** The rows of a copy as `parquetFile` gives them, and then in the types of `columns`. */
export function convertedRows(
  copy: Copy,
  { groups, fields }: Footer,
  schema: Schema,
  columns: ReadonlyMap<string, SqlColumn>,
  task: Task,
): Iterable<unknown[]> {
  const wanted = [...columns.keys()].map((name): Wanted => [name, fields.get(name), schema[name]]);
  const changes = [...columns].flatMap(([name, { type }]) => {
    const coerce = coercer(schema[name], type);
    return coerce ? [{ name, coerce }] : [];
  });
  const batches = pipe(groups, (group) =>
    rowsOf(group, wanted, {
      name: copy.name,
      bytesOf: ({ index }) => copy.pieces(extentOf(chunkOf(group, index))),
      discarded: (bytes) => task.discarded(bytes),
    }),
  );
  return pipe(batches, (rows) => {
    for (const { name, coerce } of changes) for (const row of rows) row[name] = coerce(row[name]);
    return [rows];
  }) as Iterable<unknown[]>;
}
