import { toJson } from "../base/codec/json.ts";
import type { Schema } from "../base/schema/types.ts";
import type { Batches } from "../base/streams/flow.ts";
import { indexes } from "../base/streams/numbers.ts";
import { type Block, openRows } from "../engine/blocks/block-reader.ts";
import type { Range } from "../engine/blocks/read-ahead.ts";
import { type Layout, leafLayout, type Split } from "../engine/lineage/layout.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import { Node } from "../engine/lineage/node.ts";
import type { Outcome, Run } from "../engine/lineage/run.ts";
import { Stage } from "../engine/lineage/stage.ts";
import type { ReadHints, Task } from "../engine/lineage/task.ts";
import { partitionsFor, sliceOf } from "../engine/planning/sizing.ts";
import type { Shapes } from "../files/formats/parquet/shapes.ts";
import type { FileSchema } from "./file-schema.ts";
import type { SqlParams } from "./sql-params.ts";
import type { StoredTable, TempTable } from "./temp-table.ts";

/** What the task that ran a query reports. Its rows are in its block. */
export interface Answer {
  schema: Schema;
  shapes: Shapes;
  /** Offsets at which the block can be cut, from 0 to its size. */
  cuts: number[];
}

/**
 * The result of a query. One task runs it and stores the rows, and partitions are ranges of that block. So there is
 * one version of the result, in one order, whoever reads it and however often.
 */
export class SqlNode extends Node {
  private readonly stage: Stage<Answer>;

  constructor(
    operation: Operation,
    private readonly query: string,
    params: SqlParams,
    private readonly tables: readonly TempTable[],
  ) {
    super(
      operation,
      tables.map(({ node }) => node),
      [query, toJson(params)],
    );
    this.stage = new Stage(operation, {
      role: "query",
      perform: async (task) =>
        (await import("./query.ts")).runQuery(query, params, task.split.data as StoredTable[], task),
    });
    const schema: FileSchema = {
      source: this,
      columns: async (run) => (await this.answer(run)).value.schema,
      origin: async (run) => ({ shapes: (await this.answer(run)).value.shapes }),
    };
    this.schema = schema;
  }

  protected override get detail(): string {
    const line = this.query.trim().replace(/\s+/g, " ");
    return line.length > 60 ? `${line.slice(0, 60)}…` : line;
  }

  override shuffleFrom(parent: number): string | undefined {
    return this.tables[parent].isParquet ? undefined : `the table ${this.tables[parent].name}`;
  }

  async layout(run: Run): Promise<Layout> {
    const { value, block } = await this.answer(run);
    const { key, size } = block as Block;
    const pieces = value.cuts.length - 1;
    const count = Math.max(Math.min(partitionsFor(size, run.settings["input.splitBytes"], run.settings), pieces), 1);
    const ranges = indexes(count).map((partition): Range => {
      const { start, end } = sliceOf(pieces, count, partition);
      return { key, start: value.cuts[start], end: value.cuts[end] };
    });
    return leafLayout(this.id, count, size, (partition) => ranges[partition]);
  }

  async open({ data: range }: Split, task: Task, { sync }: ReadHints): Promise<Batches<unknown>> {
    return openRows(task.blocks, [range as Range], task, sync);
  }

  private async answer(run: Run): Promise<Outcome<Answer>> {
    const tables = await Promise.all(this.tables.map((table) => table.store(run)));
    const [outcome] = await run.tasks(
      this.stage,
      leafLayout(-1, 1, 0, () => tables),
    );
    return outcome;
  }
}
