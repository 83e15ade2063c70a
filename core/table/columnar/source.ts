/*
 * Some datasets can hand a partition to DuckDB without making objects of its rows: CSV and JSON files, a query's
 * result, and rows that were kept as columns. That is only a short cut. Wherever it might give other values, or DuckDB
 * fails, the task reads the rows instead.
 */

import type { Schema } from "../../base/schema/types.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { Task } from "../../engine/lineage/task.ts";
import type { Database } from "../database.ts";

/** The task's partition as SQL. */
export interface Selection {
  /** Its columns are the schema's, in order, named `_c0`, `_c1` and so on. */
  sql: string;
  /** Logs what the reader would have logged. Call it if the rows were used. */
  report?(): void;
}

export interface ColumnSource {
  /** On the coordinator, before anything else is asked of the dataset. Answers whether DuckDB has been loaded for it. */
  announce?(run: Run): Promise<boolean>;
  /** On the coordinator: its size, if that is not the size of the files that it is made from. */
  bytes?(run: Run): Promise<number>;
  /** Undefined if this partition must be read as rows. */
  select(task: Task, schema: Schema, database: Database): Promise<Selection | undefined>;
}

const sources = new WeakMap<Node, ColumnSource>();

export function offerColumns(node: Node, source: ColumnSource): void {
  sources.set(node, source);
}

/** A cached dataset is read from its cache. */
export function columnSourceOf(node: Node): ColumnSource | undefined {
  return node.persisted ? undefined : sources.get(node);
}
