/* Rows that the user's functions make are stored while their schema is inferred, so that those run only once. */

import { asPlainData } from "../base/codec/instances.ts";
import type { Schema } from "../base/schema/types.ts";
import { type Batches, type Flow, pipe } from "../base/streams/flow.ts";
import { sum } from "../base/streams/numbers.ts";
import { type Block, openFrames, wholeOf } from "../engine/blocks/block-reader.ts";
import { decodeRows, rowEncoder } from "../engine/blocks/row-frames.ts";
import { type Layout, leafLayout, type Split } from "../engine/lineage/layout.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import { Node } from "../engine/lineage/node.ts";
import type { Outcome, Run } from "../engine/lineage/run.ts";
import type { ReadHints, Task } from "../engine/lineage/task.ts";
import { COLUMNS_LAYOUT, rowsInColumns } from "./columnar/column-frames.ts";
import type { Gatherer } from "./columnar/gatherer.ts";
import { offerColumns } from "./columnar/source.ts";

/** The rows that `scan` stored, a block for each partition. With `asColumns` they can be handed to DuckDB. */
export class KeptRows extends Node {
  constructor(
    operation: Operation,
    input: Node,
    private readonly scan: (run: Run) => Promise<Outcome<Schema>[]>,
    asColumns: boolean,
  ) {
    super(operation, [input]);
    if (!asColumns) return;
    offerColumns(this, {
      bytes: async (run) => (await run.layout(this)).bytes,
      select: async (...rest) => (await import("./columnar/gathered.ts")).selectGathered(...rest),
    });
  }

  override shuffleFrom(): string {
    return "infer the schema, and keep the rows";
  }

  async layout(run: Run): Promise<Layout> {
    const blocks = (await this.scan(run)).map(({ block }) => block as Block);
    const bytes = sum(blocks.map(({ size }) => size));
    return leafLayout(this.id, blocks.length, bytes, (partition) => blocks[partition]);
  }

  async open({ data }: Split, task: Task, { sync }: ReadHints): Promise<Batches<unknown>> {
    return pipe(await openFrames(task.blocks, [wholeOf(data as Block)], task, sync), (frame) => [
      frame.layout === COLUMNS_LAYOUT ? rowsInColumns(frame) : decodeRows(frame, task.codec),
    ]);
  }
}

interface Keeping {
  /** Takes the rows up to the first that it cannot. What it has found is then put in `schema`. */
  gatherer?: Gatherer;
  schema: Schema;
  /** Widens `schema` by each of the other rows, and gives that row as data. */
  look(row: unknown): unknown;
}

export function keptFrames(
  batches: Batches<unknown>,
  task: Task,
  { gatherer, schema, look }: Keeping,
): Flow<Uint8Array> {
  const encode = rowEncoder(task.codec);
  let gathering = gatherer;
  const endGathering = (): Uint8Array[] => {
    if (!gathering) return [];
    Object.defineProperties(schema, Object.getOwnPropertyDescriptors(gathering.schema));
    const frames = gathering.flush();
    gathering = undefined;
    return frames;
  };
  const add = (rows: unknown[]): Uint8Array[] => {
    const frames: Uint8Array[] = [];
    let taken = 0;
    for (; taken < rows.length && gathering?.add(rows[taken]); taken++)
      if (gathering.isFull) frames.push(...gathering.flush());
    if (taken === rows.length) return frames;
    return [...frames, ...endGathering(), encode(rows.slice(taken).map((row) => asPlainData(look(row))))];
  };
  return pipe(batches, add, endGathering);
}
