import { join } from "node:path";
import { own } from "../../base/codec/fields.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { decimalOf, scalarsIn } from "../../base/schema/types.ts";
import { indexes } from "../../base/streams/numbers.ts";
import { identifier, literal } from "../database.ts";
import type { Forms } from "../forms.ts";
import { refuseTwins, sqlNamer } from "../names.ts";
import type { Query } from "../statement.ts";
import { type ColumnUse, filtersOn } from "../syntax-tree.ts";
import type { StoredTable } from "../temp-table.ts";
import { type Extent, noExtent } from "./extent.ts";
import { filesMeeting, folderExpressions } from "./folders.ts";
import { ROW_NUMBER } from "./in-place.ts";
import { needsLook, type SqlColumn, sqlColumn } from "./sql-types.ts";
import { type SqlFile, TableFiles } from "./table-files.ts";

/** What a query wants of a table. */
export interface Demand {
  use: ColumnUse;
  /** The query's syntax tree, whose conditions may rule folders out. */
  tree?: unknown;
}

/** Gives a SELECT of a table. Only the files, row groups and columns that the query needs are fetched. */
export async function selectTable(
  table: StoredTable,
  position: number,
  { use, tree }: Demand,
  query: Query,
): Promise<string> {
  const { database, forms, task } = query;
  const { schema, shapes } = table;
  const names = table.columns;
  if (names.length === 0) return "SELECT NULL AS _ WHERE false";
  refuseTwins(table.name, names.filter(use.names));
  const wanted = names.filter(use.needs);
  const shared = wanted.filter((name) => own(table.folders, name));
  const expressions = await folderExpressions(database, table, shared, position);
  const filters = shared.length > 0 && tree ? filtersOn(tree, table.name, shared) : [];
  const kept = await filesMeeting(database, filters, expressions, table.files.length, query.params);

  const stored = wanted.filter((name) => !shared.includes(name));
  const fetched = stored.filter((name) => table.read?.includes(name) ?? true);
  const positions = table.files.length > 0 ? kept : indexes(table.blocks.length);
  const files = new TableFiles(table, positions, fetched, join(database.folder, String(position)), task);
  const doubtful = stored.filter((name) => needsLook(schema[name], shapes.get(name)));
  const extents = table.extents
    ? new Map(doubtful.map((name) => [name, table.extents?.get(name) ?? noExtent()]))
    : await files.measure(doubtful);
  const columns = sqlColumnsOf(table, stored, extents, use, forms);

  const nameOf = sqlNamer(schema);
  const selected = wanted.map((name) => {
    const column = identifier(nameOf(name, false));
    const isHuge = columns.get(name)?.type === "string" && decimalOf(schema[name])?.scale === 0;
    return `${expressions.get(name) ?? (isHuge ? `${column}::BIGNUM` : column)} AS ${column}`;
  });
  const list = selected.join(", ") || "NULL AS _";
  return selectFrom(await files.prepare(columns, extents, query), list);
}

/** The types that stored columns are to have in DuckDB. `forms` learns how to give them back. */
export function sqlColumnsOf(
  table: StoredTable,
  names: string[],
  extents: Map<string, Extent>,
  use: ColumnUse,
  forms: Forms,
): Map<string, SqlColumn> {
  const { schema, shapes } = table;
  const narrow = forms.narrow.bind(forms);
  const columns = new Map(
    names.map((name) => [name, sqlColumn(schema[name], shapes.get(name), extents.get(name) ?? noExtent(), narrow)]),
  );
  for (const [name, column] of columns) {
    forms.add(name, schema[name], column);
    checkText(table, name, column, use);
  }
  return columns;
}

/** The files in order. One of which only some rows are wanted needs a scan of its own. */
function selectFrom(files: SqlFile[], list: string): string {
  const runs: SqlFile[][] = [];
  for (const file of files) {
    const last = runs.at(-1);
    if (last && !last[0].rows && !file.rows) last.push(file);
    else runs.push([file]);
  }
  const model = files.every(({ isTypical }) => isTypical) ? undefined : files[0];
  const selects = runs.map((run) => {
    const paths = [...new Set([model ?? [], run].flat())].map(({ path }) => literal(path));
    const [{ rows }] = run;
    // Some writers leave NaN out of a column's bounds.
    const options = `union_by_name = ${paths.length > 1}, hive_partitioning = true, can_have_nan = true`;
    const source = `read_parquet([${paths}], ${options}${rows ? `, ${ROW_NUMBER} = true` : ""})`;
    return `SELECT ${list} FROM ${source}${rows ? ` WHERE ${ROW_NUMBER} BETWEEN ${rows[0]} AND ${rows[1]}` : ""}`;
  });
  return selects.join(" UNION ALL ");
}

/** A decimal that is text in SQL would be compared letter by letter, or rounded to fit a number. */
function checkText({ name: table, schema }: StoredTable, name: string, { type }: SqlColumn, use: ColumnUse): void {
  const [before, after] = [scalarsIn(schema[name]), scalarsIn(type)];
  const isText = before.some((scalar, i) => after[i] === "string" && decimalOf(scalar));
  if (!isText || decimalOf(schema[name])?.scale === 0 || !use.computesWith(name)) return;
  const problem = `The column "${name}" of ${table} has decimals of more than 38 digits, which SQL can hold only as text.`;
  throw new LambentError("invalid", `${problem} To compare or compute, cast it, as in ${identifier(name)}::DOUBLE.`);
}
