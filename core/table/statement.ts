import type { DuckDBPreparedStatement } from "@duckdb/node-api";
import { LambentError } from "../base/errors/lambent-error.ts";
import type { Task } from "../engine/lineage/task.ts";
import { widen } from "../files/formats/schema/widening.ts";
import type { InputFile } from "../files/listing.ts";
import { type Database, duckErrorKind } from "./database.ts";
import type { Forms } from "./forms.ts";
import { bindable, zoneless } from "./parameters.ts";
import type { SqlParams } from "./sql-params.ts";
import type { StoredTable } from "./temp-table.ts";

/** What the statements of one task share. */
export interface Query {
  database: Database;
  params: SqlParams;
  forms: Forms;
  task: Task;
  /** The user's files that its views read in place. */
  inPlace: InputFile[];
  /** How many rows its tables have had so far. */
  rowsIn?: number;
}

export function countRows(query: Query, rows: number): void {
  query.rowsIn = (query.rowsIn ?? 0) + rows;
  query.task.counted?.(rows);
}

/** Gives the syntax tree as JSON. Also makes sure that the text is one query, and not a command. */
export async function parse({ connection }: Database, query: string): Promise<string> {
  const [[json]] = (await connection.runAndReadAll("SELECT json_serialize_sql($1::VARCHAR)", [query])).getRows();
  const tree = JSON.parse(json as string) as { statements?: unknown[]; error_message?: string };
  // Parsing it again gives the message that points into the query.
  if (tree.error_message && !tree.error_message.includes("Only SELECT")) await connection.extractStatements(query);
  if (tree.statements?.length === 1) return json as string;
  const remedy = "Name its result with registerTempTable, or save it. A PIVOT must list its values with IN.";
  throw new LambentError("invalid", `sql runs one SELECT, and nothing else. ${remedy}`);
}

/**
 * Binds the query's parameters. A statement that we made calls them `$p1`, `$pday` and so on, and may leave some out.
 * The user's `own` text must use them all.
 */
export async function prepare(text: string, query: Query, { own = false } = {}): Promise<DuckDBPreparedStatement> {
  const { database, params, forms } = query;
  const statement = await database.connection.prepare(text);
  const entries = Array.isArray(params) ? params.map((value, i) => [i + 1, value]) : Object.entries(params);
  const given = new Map(entries.map(([name, value]) => [`${own ? "" : "p"}${name}`, value]));
  const wanted = Array.from({ length: statement.parameterCount }, (_, i) => statement.parameterName(i + 1));
  if ((own && wanted.length !== given.size) || !wanted.every((name) => given.has(name))) {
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

/** Runs a statement that we made, or else the user's `own`, and gives its rows. */
export async function execute(text: string, query: Query, { own = false } = {}): Promise<unknown[][]> {
  // A statement that reads files is planned again when it is run, so it is prepared only if it must be.
  const isPlain = Object.keys(query.params).length === 0 && !own;
  const result = isPlain
    ? query.database.connection.runAndReadAll(text)
    : (await prepare(text, query, { own })).runAndReadAll();
  return (await result).getRows();
}

/** DuckDB's error in the user's terms. */
export function explained(error: unknown, tables: StoredTable[], task: Task): unknown {
  const { message = "", code } = error as NodeJS.ErrnoException;
  const kind = duckErrorKind(error);
  // DuckDB's candidates are only the columns that the query names, since the views have no others.
  const text = message.replace(/^Failed to [^:]+: |\nCandidate bindings: .*/g, "");
  if (kind === "Out of Memory" || code === "ENOSPC" || message.includes("No space left")) {
    const problem = `The query outgrew its worker's disk or its ${task.settings.memoryMb} MB of memory (${text.split("\n", 1)[0]}).`;
    return new LambentError(
      "limit",
      `${problem} Give workers more, or shrink the tables first with filter or reduceByKey.`,
    );
  }
  if (!kind) return error;
  const columnsOf = ({ name, schema }: StoredTable): string =>
    `The table ${name} has ${Object.keys(schema).slice(0, 50).join(", ") || "no rows, and so no columns: give registerTempTable a { schema }"}.`;
  const hints: Record<string, string[]> = {
    Binder: tables.map(columnsOf),
    Catalog: text.includes("Table with name") ? ["Call registerTempTable before sql."] : [],
    Permission: ["SQL cannot reach files or the network. Read the data with sc, and call registerTempTable."],
  };
  return new LambentError("invalid", [text, ...(hints[kind] ?? [])].join("\n"));
}
