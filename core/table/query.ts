import { sum } from "../base/streams/numbers.ts";
import type { Task } from "../engine/lineage/task.ts";
import { parseJson } from "../files/formats/json/parse.ts";
import type { Answer, ResultForm } from "./answer.ts";
import { storeAnswer } from "./answering.ts";
import { openDatabase } from "./database.ts";
import { Forms } from "./forms.ts";
import { narrowedTables } from "./planning.ts";
import type { SqlParams } from "./sql-params.ts";
import { explained, parse } from "./statement.ts";
import { columnUse } from "./syntax-tree.ts";
import type { StoredTable } from "./temp-table.ts";
import { expectUnchanged, localFilesOf } from "./views/in-place.ts";
import { selectTable } from "./views/view.ts";

/** Planning takes about as long as fetching this much. */
const WORTH_PLANNING_BYTES = 1 << 20;

/** Runs a whole query in one task, and stores its result as the task's block. */
export async function runQuery(
  text: string,
  params: SqlParams,
  given: StoredTable[],
  form: ResultForm,
  task: Task,
): Promise<Answer> {
  const database = await openDatabase(task, localFilesOf(given, task));
  const forms = new Forms(given.map(({ schema }) => schema));
  const query = { database, params, forms, task, inPlace: [] };
  try {
    const json = await parse(database, text);
    const fetched = given.flatMap(({ files }) => files).filter(({ key }) => !database.readable.has(key));
    const isWorthPlanning =
      sum(fetched.map(({ size }) => size + 4096)) >=
      Math.min(WORTH_PLANNING_BYTES, task.settings["input.splitBytes"] ?? Infinity);
    const tables = isWorthPlanning ? await narrowedTables(text, given, query) : given;
    const demand = { tree: exactly(json), use: columnUse(JSON.parse(json)) };
    for (const [position, table] of tables.entries())
      await database.createView(table.name, await selectTable(table, position, demand, query));
    return await storeAnswer(text, form, query, { own: true });
  } catch (error) {
    throw explained(error, given, task);
  } finally {
    await expectUnchanged(query.inPlace, task);
  }
}

/** With every digit of its constants. Undefined if it is nested too deeply for that. */
function exactly(json: string): unknown {
  try {
    return parseJson(json);
  } catch {
    return undefined;
  }
}
