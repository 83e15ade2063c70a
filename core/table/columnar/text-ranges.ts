/* What CSV and JSON share on their way into DuckDB. */

import { join } from "node:path";
import type { ColumnType, Schema } from "../../base/schema/types.ts";
import type { Flow } from "../../base/streams/flow.ts";
import type { Task } from "../../engine/lineage/task.ts";
import { type FolderTypes, folderColumns } from "../../files/formats/folders/folder-types.ts";
import type { InputFile } from "../../files/listing.ts";
import type { FileRange } from "../../files/splitting.ts";
import { type Database, literal } from "../database.ts";
import { Copy } from "../views/copies.ts";

export const SQL_TYPES: Partial<Record<string, string>> = {
  string: "VARCHAR",
  boolean: "BOOLEAN",
  long: "BIGINT",
  double: "DOUBLE",
  date: "DATE",
  timestamp: "TIMESTAMPTZ",
};
/** Makes the task read its rows instead. */
export const GIVE_UP = "error('this value is left to the reader')";

/** A statement takes longer to plan with each file, and small files are read sooner as rows. */
const MOST_RANGES = 200;
/** Unpacked, a file may be larger than the worker's disk. */
export const MOST_BYTES = 2 * 2 ** 30;

export interface TextSplit<Plan> {
  ranges: FileRange[];
  plan: { format: Plan; folders: FolderTypes };
}

export function splitOf<Plan>({ split }: Task): TextSplit<Plan> | undefined {
  const data = split.data as TextSplit<Plan>;
  return !split.cached && data.ranges.length > 0 && data.ranges.length <= MOST_RANGES ? data : undefined;
}

/** Puts the text of a task's range in a file, and answers its path as SQL. Undefined if there is too much. */
export async function copyText(
  bytes: Flow<Uint8Array>,
  range: number,
  { folder }: Database,
): Promise<string | undefined> {
  const copy = new Copy(join(folder, "text", `${range}.txt`), "");
  let size = 0;
  for await (const chunk of bytes) {
    if (size > MOST_BYTES) return undefined;
    copy.write(chunk, size);
    size += chunk.length;
  }
  return literal(copy.path);
}

/** The values that a file's folders give its rows, as SQL. Undefined unless each is of its column's type. */
export function folderLiterals(file: InputFile, folders: FolderTypes, schema: Schema): Map<string, string> | undefined {
  const literals = new Map<string, string>();
  for (const [name, value] of folderColumns(file, folders)) {
    const type = SQL_TYPES[schema[name] as ColumnType & string];
    const text = value instanceof Date ? value.toISOString() : String(value);
    if (!type || text.includes("\0") || Object.is(value, -0)) return undefined;
    literals.set(name, `CAST(${value === null ? "NULL" : literal(text)} AS ${type})`);
  }
  return literals;
}
