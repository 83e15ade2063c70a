import { rmSync } from "node:fs";
import { join } from "node:path";
import { own } from "../../base/codec/fields.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { decimalOf, scalarsIn } from "../../base/schema/types.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import type { Task } from "../../engine/lineage/task.ts";
import type { Footer } from "../../files/formats/parquet/footer.ts";
import { type Database, identifier, literal } from "../database.ts";
import type { Forms } from "../forms.ts";
import { refuseTwins, sqlNamer } from "../names.ts";
import type { SqlParams } from "../sql-params.ts";
import { type ColumnUse, filtersOn } from "../syntax-tree.ts";
import type { StoredTable } from "../temp-table.ts";
import { convertedRows, sqlFile } from "./conversion.ts";
import { Copy, copyBlock, copyColumns, PARALLEL_FILES } from "./copies.ts";
import { FILE_NUMBER, filesMeeting, folderExpressions } from "./folders.ts";
import { footerForSql } from "./footers.ts";
import { Extent, measure, needsLook, readsExactly, type SqlColumn, sqlColumn } from "./sql-types.ts";

/** What the views of one query share. */
export interface Query {
  database: Database;
  tree: unknown;
  use: ColumnUse;
  params: SqlParams;
  forms: Forms;
  task: Task;
}

/** Copies a table to the worker's disk and makes it a view. Only the files and columns that the query needs are fetched. */
export async function createView(table: StoredTable, position: number, query: Query): Promise<void> {
  const { database, use } = query;
  const view = `CREATE VIEW ${identifier(table.name)} AS SELECT`;
  const names = Object.keys(table.schema);
  if (names.length === 0) return void (await database.connection.run(`${view} NULL AS _ WHERE false`));
  refuseTwins(
    table.name,
    names.filter((name) => use.names(name)),
  );
  const wanted = names.filter(use.needs);
  const shared = wanted.filter((name) => own(table.folders, name));
  const expressions = await folderExpressions(database, table, shared, position);
  const filters = shared.length > 0 ? filtersOn(query.tree, table.name, shared) : [];
  const kept = await filesMeeting(database, filters, expressions, table.files.length, query.params);

  const stored = wanted.filter((name) => !shared.includes(name));
  const { paths, columns } = await copyTable(table, kept, stored, join(database.folder, String(position)), query);
  const nameOf = sqlNamer(table.schema);
  const selected = wanted.map((name) => {
    const column = identifier(nameOf(name, false));
    const isHuge = columns.get(name)?.type === "string" && decimalOf(table.schema[name])?.scale === 0;
    return `${expressions.get(name) ?? (isHuge ? `${column}::BIGNUM` : column)} AS ${column}`;
  });
  const source = `read_parquet([${paths.map(literal)}], union_by_name = true, hive_partitioning = true)`;
  await database.connection.run(`${view} ${selected.join(", ") || "NULL AS _"} FROM ${source}`);
}

/** Makes files in `folder` that DuckDB reads exactly: copies with new footers, converted first where they must be. */
async function copyTable(
  table: StoredTable,
  kept: number[],
  names: string[],
  folder: string,
  query: Query,
): Promise<{ paths: string[]; columns: Map<string, SqlColumn> }> {
  const { schema, shapes, files, blocks } = table;
  const { task, forms } = query;
  const pathOf = (index: number, name = "rows"): string =>
    join(folder, `${FILE_NUMBER}=${index + 1}`, `${name}.parquet`);
  const fetchers = [
    ...kept.map((index) => ({ index, fetch: () => copyColumns(files[index], names, pathOf(index), task) })),
    ...blocks.map((block, index) => ({ index, fetch: () => copyBlock(block, table.name, pathOf(index), task) })),
  ];
  // A task has one place in an archive at a time.
  const parallel = files.some(({ member }) => member) ? 1 : PARALLEL_FILES;
  const extents = new Map(names.map((name) => [name, new Extent()]));
  const extentOf = (name: string): Extent => extents.get(name) as Extent;
  const doubtful = names.filter((name) => needsLook(schema[name], shapes.get(name)));
  if (doubtful.length > 0) {
    await mapParallel(fetchers, parallel, async (fetcher) => {
      const [copy, footer] = await fetcher.fetch();
      for (const [name, field] of footer.fields)
        if (doubtful.includes(name)) measure(extentOf(name), field, footer, copy, task);
      fetcher.fetch = async () => [copy, await copy.footer()];
    });
  }
  const narrow = forms.narrow.bind(forms);
  const columns = new Map(
    names.map((name) => [name, sqlColumn(schema[name], shapes.get(name), extentOf(name), narrow)]),
  );
  for (const [name, column] of columns) {
    forms.add(name, schema[name], column);
    checkText(table, name, column, query);
  }

  const changes = { nameOf: sqlNamer(schema), nanos: new Set(names.filter((name) => extentOf(name).fine)) };
  const finish = (copy: Copy, footer: Footer, present: string[]): string[] => {
    copy.replaceEnd(footerForSql(footer, { ...changes, columns: present }), footer.start);
    return [copy.path];
  };
  const written = async (rows: Iterable<unknown[]>, index: number, source: string): Promise<string[]> => {
    const copy = new Copy(pathOf(index, "converted"), source);
    await copy.fill(sqlFile(rows, columns, task, source));
    return finish(copy, await copy.footer(), names);
  };
  // This one has no rows. It gives the view every column, in the table's type, whichever files the query reads.
  const paths = await written([], -1, table.name);
  const copies = await mapParallel(fetchers, parallel, async ({ index, fetch }) => {
    const [copy, footer] = await fetch();
    if (footer.groups.every((group) => group.num_rows === 0n)) return [];
    const present = [...footer.fields].filter(([name, { type }]) => columns.has(name) && type !== "null");
    const isExact = present.every(([name, field]) =>
      readsExactly(field, columns.get(name) as SqlColumn, extentOf(name), footer),
    );
    if (isExact)
      return finish(
        copy,
        footer,
        present.map(([name]) => name),
      );
    const converted = await written(convertedRows(copy, footer, schema, columns, task), index, copy.name);
    rmSync(copy.path);
    return converted;
  });
  return { paths: [...paths, ...copies.flat()], columns };
}

/** A decimal that is text in SQL would be compared letter by letter, or rounded to fit a number. */
function checkText({ name: table, schema }: StoredTable, name: string, { type }: SqlColumn, { use }: Query): void {
  const [before, after] = [scalarsIn(schema[name]), scalarsIn(type)];
  const isText = before.some((scalar, i) => after[i] === "string" && decimalOf(scalar));
  if (!isText || decimalOf(schema[name])?.scale === 0 || !use.computesWith(name)) return;
  const problem = `The column "${name}" of ${table} has decimals of more than 38 digits, which SQL can hold only as text.`;
  throw new LambentError("invalid", `${problem} To compare or compute, cast it, as in ${identifier(name)}::DOUBLE.`);
}
