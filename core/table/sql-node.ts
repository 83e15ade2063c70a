import { toJson } from "../base/codec/json.ts";
import type { Batches } from "../base/streams/flow.ts";
import { indexes, sum } from "../base/streams/numbers.ts";
import { type Block, openRows } from "../engine/blocks/block-reader.ts";
import type { Range } from "../engine/blocks/read-ahead.ts";
import { type Layout, leafLayout, type Split } from "../engine/lineage/layout.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import { Node } from "../engine/lineage/node.ts";
import type { Outcome, Run } from "../engine/lineage/run.ts";
import type { ReadHints, Task } from "../engine/lineage/task.ts";
import type { Settings } from "../engine/planning/settings.ts";
import { partitionsFor, sliceOf } from "../engine/planning/sizing.ts";
import type { Answer, ResultForm, ResultPieces } from "./answer.ts";
import { offerColumns } from "./columnar/source.ts";
import type { FileSchema } from "./file-schema.ts";
import { shareOut, sizeOf } from "./partitioned/exchange.ts";
import { piecesOf } from "./piece.ts";
import { QueryRunner } from "./query-runner.ts";
import type { SqlParams } from "./sql-params.ts";
import type { TempTable } from "./temp-table.ts";

type Partition = Range | ResultPieces;

/**
 * The result of a query. Its tasks store the rows, and partitions are parts of their blocks. So there is one version
 * of the result, in one order, whoever reads it and however often.
 */
export class SqlNode extends Node {
  private readonly runner: QueryRunner;
  private readonly answers = new WeakMap<Run, Promise<Outcome<Answer>[]>>();

  constructor(
    operation: Operation,
    query: string,
    params: SqlParams,
    private readonly tables: TempTable[],
  ) {
    super(
      operation,
      tables.map(({ node }) => node),
      [query, toJson(params)],
    );
    this.runner = new QueryRunner(this, query, params, tables);
    const schema: FileSchema = {
      source: this,
      columns: async (run) => (await this.answer(run))[0].value.schema,
      origin: async (run) => ({ shapes: (await this.answer(run))[0].value.shapes }),
    };
    this.schema = schema;
    offerColumns(this, {
      announce: async (run) => (await this.formFor(run, "columns")) === "columns",
      async select(task, columns, database) {
        const stored = task.split.data as Partition;
        if (task.split.cached || !("pieces" in stored) || stored.forms.wide.size + stored.forms.texts.size > 0)
          return undefined;
        return {
          sql: await (await import("./answering.ts")).selectResult(stored, Object.keys(columns), database, task),
        };
      },
    });
  }

  override shuffleFrom(table: number): string {
    return this.tables[table].isParquet ? "give its files" : "store as Parquet";
  }

  /** Its result is stored, so reading it runs nothing of the user's. */
  override get callsUsersCode(): boolean {
    return false;
  }

  override async foresee(run: Run): Promise<void> {
    this.foreseen = await this.runner.foresee(run);
  }

  async layout(run: Run): Promise<Layout> {
    const all = (await this.answer(run)).flatMap((outcome) => partitionsOf(outcome, run.settings));
    const bytesOf = (each: Partition): number => ("pieces" in each ? sizeOf(each.pieces) : each.end - each.start);
    const filled = all.filter((each) => bytesOf(each) > 0);
    return leafLayout(this.id, Math.max(filled.length, 1), sum(all.map(bytesOf)), (index) => filled[index] ?? all[0]);
  }

  async open({ data }: Split, task: Task, hints: ReadHints): Promise<Batches<unknown>> {
    const stored = data as Partition;
    if ("pieces" in stored) return (await import("./answering.ts")).openResult(stored, task, hints);
    return openRows(task.blocks, [stored], task, hints.sync);
  }

  /** The first action to need the result chooses how it is stored. */
  private formFor(run: Run, wanted: ResultForm): Promise<ResultForm> {
    return run.remember(`sql form ${this.id}`, async () => wanted);
  }

  private answer(run: Run): Promise<Outcome<Answer>[]> {
    const answer = this.answers.get(run) ?? this.formFor(run, "rows").then((form) => this.runner.run(run, form));
    this.answers.set(run, answer);
    return answer;
  }
}

function partitionsOf({ value, block }: Outcome<Answer>, settings: Settings): Partition[] {
  const { key, size } = block as Block;
  const wanted = partitionsFor(size, settings["input.splitBytes"], settings);
  if ("written" in value) {
    const { written, types, forms, names } = value;
    return shareOut(piecesOf(written, block), wanted).map((pieces) => ({ pieces, types, forms, names }));
  }
  const { cuts } = value;
  const count = Math.max(Math.min(wanted, cuts.length - 1), 1);
  return indexes(count).map((partition) => {
    const { start, end } = sliceOf(cuts.length - 1, count, partition);
    return { key, start: cuts[start], end: cuts[end] };
  });
}
