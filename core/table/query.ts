import type { DuckDBPreparedStatement } from "@duckdb/node-api";
import { LambentError } from "../base/errors/lambent-error.ts";
import { rebatched } from "../base/streams/batching.ts";
import { pipe } from "../base/streams/flow.ts";
import { encodeRows } from "../engine/blocks/row-frames.ts";
import type { Task } from "../engine/lineage/task.ts";
import { distinctNames } from "../files/formats/column-names.ts";
import { parseJson } from "../files/formats/json/parse.ts";
import { rowBuilder } from "../files/formats/row-builder.ts";
import { coerced } from "../files/formats/schema/coercion.ts";
import { widen } from "../files/formats/schema/widening.ts";
import { type Database, openDatabase } from "./database.ts";
import { Forms } from "./forms.ts";
import { trueName } from "./names.ts";
import { bindable, zoneless } from "./parameters.ts";
import { resultColumn } from "./results.ts";
import type { Answer } from "./sql-node.ts";
import type { SqlParams } from "./sql-params.ts";
import { columnUse } from "./syntax-tree.ts";
import type { StoredTable } from "./temp-table.ts";
import { createView, type Query } from "./views/view.ts";

/** The result can be cut into partitions about this often. */
const CUT_BYTES = 256 * 1024;
/** How DuckDB's own errors start. Trying again would not help with them. */
const DUCK_ERROR = /^(?:Failed to [^:]+: )?([A-Z][\w ]+) Error: /;

/** Runs a query and stores its rows as the task's block. */
export async function runQuery(text: string, params: SqlParams, tables: StoredTable[], task: Task): Promise<Answer> {
  const database = await openDatabase(task);
  try {
    const json = await parse(database, text);
    const forms = new Forms(tables.map(({ schema }) => schema));
    const query = { database, tree: exactly(json), use: columnUse(JSON.parse(json)), params, forms, task };
    for (const [position, table] of tables.entries()) await createView(table, position, query);
    return await store(text, query);
  } catch (error) {
    throw explained(error, tables, task);
  }
}

/** Gives the syntax tree as JSON. Also makes sure that the text is one query, and not a command. */
async function parse({ connection }: Database, query: string): Promise<string> {
  const [[json]] = (await connection.runAndReadAll("SELECT json_serialize_sql($1::VARCHAR)", [query])).getRows();
  const tree = JSON.parse(json as string) as { statements?: unknown[]; error_type?: string };
  // Parsing it again gives the message that points into the query.
  if (tree.error_type === "parser") await connection.extractStatements(query);
  if (tree.statements?.length === 1) return json as string;
  const remedy = "Name its result with registerTempTable, or save it. A PIVOT must list its values with IN.";
  throw new LambentError("invalid", `sql runs one SELECT, and nothing else. ${remedy}`);
}

/** With every digit of its constants. Undefined if it is nested too deeply for that. */
function exactly(json: string): unknown {
  try {
    return parseJson(json);
  } catch {
    return undefined;
  }
}

async function prepare(text: string, { database, params, forms }: Query): Promise<DuckDBPreparedStatement> {
  const statement = await database.connection.prepare(text);
  const given = new Map(
    Array.isArray(params) ? params.map((value, i) => [String(i + 1), value]) : Object.entries(params),
  );
  const wanted = Array.from({ length: statement.parameterCount }, (_, i) => statement.parameterName(i + 1));
  if (wanted.length !== given.size || !wanted.every((name) => given.has(name))) {
    const list = (names: string[]): string => names.map((name) => `$${name}`).join(", ") || "none";
    throw new LambentError(
      "invalid",
      `The query has the parameters ${list(wanted)}, but was given ${list([...given.keys()])}.`,
    );
  }
  for (const [i, name] of wanted.entries()) {
    const kind = widen("null", given.get(name));
    const { value, type } = bindable(database.duck, given.get(name), forms.hasNanos ? zoneless(kind) : kind);
    if (value === null) statement.bindNull(i + 1);
    else statement.bindValue(i + 1, value, type);
  }

  return statement;
}

async function store(text: string, query: Query): Promise<Answer> {
  const { database, forms, task } = query;
  const { duck } = database;
  const result = await (await prepare(text, query)).stream();
  const names = distinctNames(result.columnNames()).map(trueName);
  const columns = result.columnTypes().map((duckType, i) => {
    const { type, shape, convert } = resultColumn(duck, duckType, forms.hasTimes);
    const restored = forms.restored(names[i], type);
    return { type: restored, shape, convert: coerced(convert as (value: unknown) => unknown, type, restored) };
  });
  let values: unknown[][] = [];
  const rowAt = rowBuilder<number>(names.map((name, i) => [name, (row) => values[i][row]]));
  const runs = pipe(result, (chunk) => {
    values = columns.map(({ convert }, i) => chunk.getColumnValues(i).map(convert));
    return [Array.from({ length: chunk.rowCount }, (_, row) => rowAt(row))];
  });
  const cuts = [0];
  let size = 0;
  await task.writeBlock(
    pipe(encodeRows(rebatched(runs), task.codec), (frame) => {
      if (size - cuts[cuts.length - 1] >= CUT_BYTES) cuts.push(size);
      size += frame.length;
      return [frame];
    }),
  );
  if (result.returnType === duck.ResultReturnType.INVALID) {
    // A stream that fails just ends, and the client has no way to ask why. Run to its end, the query says.
    await (await prepare(`CREATE TEMPORARY TABLE "lambent result" AS\n${text}`, query)).run();
    throw new Error("The query failed part of the way through its result.");
  }
  const schema = Object.fromEntries(names.map((name, i) => [name, columns[i].type]));
  return { schema, shapes: new Map(names.map((name, i) => [name, columns[i].shape])), cuts: [...cuts, size] };
}

function explained(error: unknown, tables: StoredTable[], task: Task): unknown {
  const { message = "", code } = error as NodeJS.ErrnoException;
  const kind = DUCK_ERROR.exec(message)?.[1];
  // DuckDB's candidates are only the columns that the query names, since the views have no others.
  const text = message.replace(/^Failed to [^:]+: |\nCandidate bindings: .*/g, "");
  if (kind === "Out of Memory" || code === "ENOSPC" || message.includes("No space left")) {
    const problem = `The query outgrew its worker's disk or its ${task.settings.memoryMb} MB of memory (${text.split("\n", 1)[0]}).`;
    return new LambentError(
      "limit",
      `${problem} Give workers more, or shrink the tables first with filter or reduceByKey.`,
    );
  }
  if (!kind || error instanceof LambentError) return error;
  const columnsOf = ({ name, schema }: StoredTable): string =>
    `The table ${name} has ${Object.keys(schema).slice(0, 50).join(", ") || "no rows, and so no columns: give registerTempTable a { schema }"}.`;
  const hints: Record<string, string[]> = {
    Binder: tables.map(columnsOf),
    Catalog: text.includes("Table with name") ? ["Call registerTempTable before sql."] : [],
    Permission: ["SQL cannot reach files or the network. Read the data with sc, and call registerTempTable."],
  };
  return new LambentError("invalid", [text, ...(hints[kind] ?? [])].join("\n"));
}
