/* Turns a query into a plan. This runs on a worker, since only workers have DuckDB. It reads no data. */

import { own } from "../base/codec/fields.ts";
import { toJson } from "../base/codec/json.ts";
import type { Task } from "../engine/lineage/task.ts";
import { bindQuery } from "./binder/bind-query.ts";
import type { BoundTable } from "./binder/binder.ts";
import type { Oracle } from "./binder/catalog.ts";
import { Unsupported } from "./binder/tree.ts";
import { identifier, openDatabase } from "./database.ts";
import { Forms, type SavedForms } from "./forms.ts";
import { cast } from "./logical/column-types.ts";
import type { LogicalQuery, Plan, Scan } from "./logical/plan.ts";
import { plansIn } from "./logical/rewriting.ts";
import { refuseTwins, sqlNamer } from "./names.ts";
import { oracleOf } from "./planning-oracle.ts";
import type { SqlParams } from "./sql-params.ts";
import { execute, parse, type Query } from "./statement.ts";
import { type ColumnUse, columnUse } from "./syntax-tree.ts";
import type { StoredTable } from "./temp-table.ts";
import { FILE_NUMBER, folderExpressions } from "./views/folders.ts";
import { localFilesOf } from "./views/in-place.ts";
import { needsLook } from "./views/sql-types.ts";
import { selectTable, sqlColumnsOf } from "./views/view.ts";

export type Planned =
  | { query: LogicalQuery; forms: SavedForms }
  /** Why the query must run on one worker. */
  | { obstacle: string }
  /** For each table, the columns whose `extents` must be measured before there can be a plan. */
  | { doubtful: string[][] };

export async function planQuery(text: string, params: SqlParams, tables: StoredTable[], task: Task): Promise<Planned> {
  // This worker is likely to scan the files next, and can then keep its DuckDB.
  const database = await openDatabase(task, localFilesOf(tables, task).slice(0, 100));
  return plan(text, tables, { database, params, task });
}

/** The tables of a query that runs in one task, each with only the files, row groups and columns that its plan reads. */
export async function narrowedTables(text: string, tables: StoredTable[], query: Query): Promise<StoredTable[]> {
  const planned = await plan(text, tables, query);
  if (!("query" in planned)) return tables;
  const scans = [...plansIn([planned.query.plan, ...planned.query.ctes])].filter(isScan);
  return tables.map((table, position) => {
    const own = scans.filter((scan) => scan.table === position);
    const read = own.flatMap(({ columns, sources }) => columns.map((id) => sources[id].name));
    const kept = own.every(({ files }) => files) ? new Set(own.flatMap(({ files }) => files)) : undefined;
    const tests = own.flatMap(({ bounds }) => bounds ?? []);
    const sql = tests.map((test) => `(${test.sql})`).join(" OR ");
    return {
      ...table,
      read,
      files: table.files.filter((_, file) => kept?.has(file) ?? true),
      bounds:
        sql && tests.length === own.length ? { sql, columns: tests.flatMap(({ columns }) => columns) } : undefined,
    };
  });
}

const isScan = (plan: Plan): plan is Plan & Scan => plan.op === "scan";

async function plan(
  text: string,
  tables: StoredTable[],
  given: Pick<Query, "database" | "params" | "task">,
): Promise<Planned> {
  const query = { ...given, forms: new Forms(tables.map(({ schema }) => schema)), inPlace: [] };
  const oracle = oracleOf(query);
  try {
    const use = columnUse(JSON.parse(await parse(query.database, text)));
    const doubtful = tables.map(({ schema, shapes, extents }) =>
      Object.keys(schema).filter((name) => !extents && use.needs(name) && needsLook(schema[name], shapes.get(name))),
    );
    if (doubtful.flat().length > 0) return { doubtful };
    const bound: BoundTable[] = [];
    for (const [position, table] of tables.entries()) bound.push(await declare(table, position, use, query, oracle));
    const expected = await oracle.describe(text, { own: true });
    const logical = await bindQuery(text, expected, bound, oracle);
    for (const each of plansIn([logical.plan, ...logical.ctes])) await narrowScan(each, tables, logical, query);
    return { query: logical, forms: query.forms.saved };
  } catch (error) {
    if (error instanceof Unsupported) return { obstacle: `it has ${error.message}` };
    // If the fault is the query's own, running it whole will say so in the query's own terms.
    return {
      obstacle: `DuckDB did not accept a part of it by itself (${(error as Error).message.split("\n", 1)[0]})`,
    };
  }
}

/** DuckDB's type for each kind of column that this worker has met. */
const knownTypes = new Map<string, string>();
const MOST_KNOWN_TYPES = 1000;

/** Makes a view of the table with no rows. */
async function declare(
  table: StoredTable,
  position: number,
  use: ColumnUse,
  query: Query,
  oracle: Oracle,
): Promise<BoundTable> {
  const { schema, shapes, folders } = table;
  const names = table.columns.filter(use.needs);
  const nameOf = sqlNamer(schema);
  const kinds = names.map((name) =>
    typeof schema[name] !== "string" || needsLook(schema[name], shapes.get(name))
      ? undefined
      : toJson([schema[name], shapes.get(name)?.leaf, own(folders, name)]),
  );
  let types = kinds.map((kind) => knownTypes.get(kind as string));
  if (types.includes(undefined)) {
    const described = await oracle.describe(
      await selectTable({ ...table, files: [], blocks: [] }, position, { use }, query),
    );
    types = described.map(({ type }) => type);
    for (const [i, kind] of kinds.entries())
      if (kind && knownTypes.size < MOST_KNOWN_TYPES) knownTypes.set(kind, described[i].type);
  } else {
    refuseTwins(table.name, names.filter(use.names));
    sqlColumnsOf(
      table,
      names.filter((name) => !own(folders, name)),
      new Map(),
      use,
      query.forms,
    );
  }
  const columns = names.map((name, i) => ({ name, sqlName: nameOf(name, false), type: types[i] as string }));
  const list = columns.map(({ sqlName, type }) => `${cast("NULL", type)} AS ${identifier(sqlName)}`);
  await query.database.createView(table.name, `SELECT ${list.join(", ") || "NULL AS _"}`);
  return { name: table.name, columns };
}

/** Tells a filtered scan which files' folders meet its conditions, and how to rule out row groups. */
async function narrowScan(filter: Plan, tables: StoredTable[], { types }: LogicalQuery, query: Query): Promise<void> {
  if (filter.op !== "filter" || filter.input.op !== "scan") return;
  const scan = filter.input;
  const table = tables[scan.table];
  const nameOf = (id: string): string => scan.sources[id].name;
  const tests = filter.conditions.flatMap(({ bounds }) => bounds ?? []);
  if (tests.length > 0) {
    const columns = [...new Set(tests.flatMap((test) => test.columns))].map((id) => ({
      id,
      name: nameOf(id),
      type: types[id],
    }));
    scan.bounds = { sql: tests.map(({ sql }) => sql).join(" AND "), columns };
  }

  const ids = scan.columns.filter((id) => Object.hasOwn(table.folders, nameOf(id)));
  const conditions = filter.conditions.filter(
    ({ columns }) => columns.length > 0 && columns.every((id) => ids.includes(id)),
  );
  if (conditions.length === 0) return;
  const expressions = await folderExpressions(query.database, table, ids.map(nameOf), scan.table);
  const list = ids.map((id) => `${expressions.get(nameOf(id))} AS ${id}`);
  const files = `SELECT ${[FILE_NUMBER, ...list]} FROM range(1, ${table.files.length + 1}) AS numbers(${FILE_NUMBER})`;
  const where = conditions.map(({ sql }) => sql).join(" AND ");
  // A condition may fail on a folder whose rows the query's other conditions would have ruled out.
  const met = await execute(`SELECT ${FILE_NUMBER} FROM (${files}) WHERE ${where} ORDER BY 1`, query).catch(
    () => undefined,
  );
  scan.files = met?.map(([number]) => Number(number) - 1);
}
