import type { DuckDBResult } from "@duckdb/node-api";
import { rebatched } from "../base/streams/batching.ts";
import { type Batches, pipe } from "../base/streams/flow.ts";
import { spool } from "../engine/blocks/block-reader.ts";
import { damageToSpill } from "../engine/blocks/frame.ts";
import { decodeBlock, encodeRows } from "../engine/blocks/row-frames.ts";
import type { ReadHints, Task } from "../engine/lineage/task.ts";
import { distinctNames } from "../files/formats/column-names.ts";
import { rowBuilder } from "../files/formats/row-builder.ts";
import { coerced } from "../files/formats/schema/coercion.ts";
import type { Answer, ResultForm, ResultPieces } from "./answer.ts";
import { type Database, openDatabase } from "./database.ts";
import { Forms } from "./forms.ts";
import { canBeShuffled } from "./logical/column-types.ts";
import { trueName } from "./names.ts";
import { selectPieces, writePieces } from "./piece-files.ts";
import { resultColumn } from "./results.ts";
import { prepare, type Query } from "./statement.ts";

/** The result can be cut into partitions about this often. */
const CUT_BYTES = 256 * 1024;

type Column = ReturnType<typeof resultColumn> & { name: string };

/** Runs a SELECT, and stores its rows as the task's block. `own` says that the text is the user's. */
export async function storeAnswer(text: string, form: ResultForm, query: Query, { own = false } = {}): Promise<Answer> {
  const { task, forms } = query;
  const statement = await prepare(text, query, { own });
  const asPieces = form === "columns" && (await columnsAsPieces(text, query, own));
  if (asPieces) return { ...described(asPieces.columns), ...asPieces.stored, forms: forms.saved };

  const result = await statement.stream();
  const columns = columnsOf(result, query);
  const counted = pipe(rowsOf(result, columns), (rows) => {
    task.produced(rows.length);
    return [rows];
  });
  const cuts = [0];
  let size = 0;
  await task.writeBlock(
    pipe(encodeRows(rebatched(counted), task.codec), (frame) => {
      if (size - cuts[cuts.length - 1] >= CUT_BYTES) cuts.push(size);
      size += frame.length;
      return [frame];
    }),
  );
  if (result.returnType === query.database.duck.ResultReturnType.INVALID) {
    // A stream that fails just ends, and the client has no way to ask why. Run to its end, the query says.
    await (await prepare(`CREATE TEMPORARY TABLE "lambent result" AS\n${text}`, query, { own })).run();
    throw new Error("The query failed part of the way through its result.");
  }
  return { ...described(columns), cuts: [...cuts, size] };
}

/** Undefined unless the query can stand inside another, and Parquet can carry its columns. */
async function columnsAsPieces(
  text: string,
  query: Query,
  own: boolean,
): Promise<
  { columns: Column[]; stored: Pick<Extract<Answer, { written: unknown }>, "written" | "types" | "names"> } | undefined
> {
  const inner = `(\n${text.replace(/[\s;]+$/, "")}\n)`;
  const outline = await prepare(`SELECT * FROM ${inner} LIMIT 0`, query, { own }).catch(() => undefined);
  if (!outline) return undefined;
  const found = (await (await prepare(`DESCRIBE ${text}`, query, { own })).runAndReadAll()).getRows() as string[][];
  if (!found.every(([, type]) => canBeShuffled(type) && type !== '"NULL"')) return undefined;
  const types = Object.fromEntries(found.map(([, type], i) => [`_c${i}`, type]));
  const names = found.map(([name]) => name);
  const columns = columnsOf(await outline.run(), query, names);
  const written = await writePieces(
    `SELECT * FROM ${inner} AS _result(${Object.keys(types)})`,
    types,
    undefined,
    query,
    { own },
  );
  return { columns, stored: { written, types, names } };
}

/** A SELECT of these columns of one partition of a result, named `_c0`, `_c1` and so on. */
export async function selectResult(
  stored: ResultPieces,
  columns: string[],
  database: Database,
  task: Task,
): Promise<string> {
  const query = { database, task, params: [], forms: Forms.restore(stored.forms), inPlace: [] };
  const names = rowNamesOf(stored.names);
  return `SELECT ${columns.map((name, i) => `_result._c${names.indexOf(name)} AS _c${i}`)} FROM (${await selectPieces("result", stored, query)}) AS _result`;
}

const rowNamesOf = (names: string[]): string[] => distinctNames(names).map(trueName);

/** The rows of one partition of a result that was stored as pieces. */
export async function openResult(stored: ResultPieces, task: Task, { sync }: ReadHints): Promise<Batches<unknown>> {
  const database = await openDatabase(task);
  const result = await database.connection.stream(await selectResult(stored, rowNamesOf(stored.names), database, task));
  const columns = columnsOf(result, { database, forms: Forms.restore(stored.forms) }, stored.names);
  const rows = pipe(
    rebatched(rowsOf(result, columns)),
    (batch) => [batch],
    () => {
      if (result.returnType !== database.duck.ResultReturnType.INVALID) return [];
      throw new Error("DuckDB failed part of the way through a stored result.");
    },
  );
  return sync ? decodeBlock(await spool(encodeRows(rows, task.codec), task), task.codec, damageToSpill) : rows;
}

function columnsOf(
  result: DuckDBResult,
  { database, forms }: Pick<Query, "database" | "forms">,
  given = result.columnNames(),
): Column[] {
  const names = rowNamesOf(given);
  return result.columnTypes().map((duckType, i) => {
    const { type, shape, convert } = resultColumn(database.duck, duckType, forms.hasTimes);
    const restored = forms.restored(names[i], type);
    return {
      name: names[i],
      type: restored,
      shape,
      convert: coerced(convert as (value: unknown) => unknown, type, restored),
    };
  });
}

function described(columns: Column[]): Pick<Answer, "schema" | "shapes"> {
  return {
    schema: Object.fromEntries(columns.map(({ name, type }) => [name, type])),
    shapes: new Map(columns.map(({ name, shape }) => [name, shape])),
  };
}

function rowsOf(result: DuckDBResult, columns: Column[]): Batches<unknown> {
  let values: unknown[][] = [];
  const rowAt = rowBuilder<number>(columns.map(({ name }, i) => [name, (row) => values[i][row]]));
  return pipe(result, (chunk) => {
    values = columns.map(({ convert }, i) => chunk.getColumnValues(i).map(convert));
    return [Array.from({ length: chunk.rowCount }, (_, row) => rowAt(row))];
  });
}
