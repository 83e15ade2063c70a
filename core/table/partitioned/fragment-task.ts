import { join } from "node:path";
import { indexes } from "../../base/streams/numbers.ts";
import type { Task } from "../../engine/lineage/task.ts";
import type { Answer } from "../answer.ts";
import { storeAnswer } from "../answering.ts";
import { duckErrorKind, openDatabase } from "../database.ts";
import { Forms } from "../forms.ts";
import { selectPieces, writePieces } from "../piece-files.ts";
import type { SqlParams } from "../sql-params.ts";
import { explained, type Query } from "../statement.ts";
import type { ColumnUse } from "../syntax-tree.ts";
import type { StoredTable } from "../temp-table.ts";
import type { Extent } from "../views/extent.ts";
import { expectUnchanged, localFilesOf } from "../views/in-place.ts";
import { TableFiles } from "../views/table-files.ts";
import { selectTable } from "../views/view.ts";
import type { Fragment, Shuffled } from "./fragment.ts";

/** Runs one task of a partitioned query. */
export async function runFragment(fragment: Fragment, params: SqlParams, task: Task): Promise<Answer | Shuffled> {
  const { inputs, output } = fragment;
  const read = inputs.flatMap(([, input]) => ("table" in input ? [input.table] : []));
  const database = await openDatabase(task, localFilesOf(read, task));
  const query: Query = { database, params, forms: Forms.restore(fragment.forms), task, inPlace: [] };
  try {
    const tables: string[] = [];
    let rowsIn = 0;
    for (const [position, [name, input]] of inputs.entries()) {
      const select =
        "pieces" in input
          ? await selectPieces(name, input, query)
          : await selectTable(input.table, position, { use: columnsOnly(input.columns) }, query);
      if (position === 0) rowsIn = query.rowsIn ?? 0;
      tables.push(`${name} AS NOT MATERIALIZED (${select})`);
    }
    const sql = tables.length > 0 ? `WITH ${tables} SELECT * FROM (${fragment.sql})` : fragment.sql;
    if ("form" in output) return await storeAnswer(sql, output.form, query);
    return { written: await writePieces(sql, output.types, output.bucket, query), rowsIn };
  } catch (error) {
    // DuckDB quotes the task's SQL, which the user did not write.
    if (duckErrorKind(error))
      (error as Error).message = (error as Error).message.replace(
        /\s+LINE \d+: .*$| when casting from source column _c\d+/gs,
        "",
      );
    throw explained(error, [], task);
  } finally {
    await expectUnchanged(query.inPlace, task);
  }
}

function columnsOnly(columns: string[]): ColumnUse {
  return { needs: (column) => columns.includes(column), names: () => false, computesWith: () => false };
}

/** What the values in a slice of a table need, for columns whose type in SQL depends on that. */
export async function measureSlice(table: StoredTable, columns: string[], task: Task): Promise<Map<string, Extent>> {
  const { folder } = await openDatabase(task);
  const positions = indexes(table.files.length + table.blocks.length);
  return new TableFiles(table, positions, columns, join(folder, "measured"), task).measure(columns);
}
