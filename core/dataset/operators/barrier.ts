import { expectFunction } from "../../base/errors/arguments.ts";
import { type Preserves, preserves } from "../../base/errors/options.ts";
import type { Batches } from "../../base/streams/flow.ts";
import { indexes } from "../../base/streams/numbers.ts";
import { openRows } from "../../engine/blocks/block-reader.ts";
import { iteratorOver } from "../../engine/blocks/materialize.ts";
import type { Range } from "../../engine/blocks/read-ahead.ts";
import { encodeRows } from "../../engine/blocks/row-frames.ts";
import { compose, type Layout, leafLayout, type Split } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { outputOf, rangesOf } from "../../engine/lineage/map-outputs.ts";
import { Node } from "../../engine/lineage/node.ts";
import type { Run } from "../../engine/lineage/run.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { ReadHints, Task } from "../../engine/lineage/task.ts";
import { BucketedOutput } from "../../engine/shuffle/bucketed-output.ts";
import type { Dataset } from "../dataset.ts";
import type { Row, Rows } from "../types.ts";
import { Meeting } from "./meeting.ts";
import { returnedRows } from "./returned-rows.ts";

/** Lets the functions of a barrier stage meet. */
export interface BarrierContext {
  readonly partitionId: number;
  readonly numPartitions: number;
  /** Resolves once every partition has called it. */
  barrier(): Promise<void>;
  /** Like `barrier`, and gives each partition the messages of all, in order. */
  allGather<M>(message: M): Promise<M[]>;
}

export interface Barrier<T> {
  mapPartitions<U extends Row>(
    fn: (rows: IterableIterator<T>, context: BarrierContext) => Rows<U>,
    options?: Preserves,
  ): Dataset<U>;
  mapPartitionsWithIndex<U extends Row>(
    fn: (index: number, rows: IterableIterator<T>, context: BarrierContext) => Rows<U>,
    options?: Preserves,
  ): Dataset<U>;
}

type BarrierFunction = (rows: IterableIterator<never>, context: BarrierContext) => Rows<unknown>;

export function barrierOn<T>(dataset: Dataset<T>): Barrier<T> {
  const over = <U>(operator: string, given: unknown, fn: BarrierFunction, options?: Preserves): Dataset<U> => {
    expectFunction(operator, given);
    const node = new BarrierNode(dataset.impl.operation("barrier", given), dataset.node, fn, given);
    if (preserves(operator, options)) node.partitioner = dataset.node.partitioner;
    return dataset.impl.derive(node);
  };
  return {
    mapPartitions: (fn, options) => over("mapPartitions", fn, fn, options),
    mapPartitionsWithIndex: (fn, options) =>
      over("mapPartitionsWithIndex", fn, (rows, context) => fn(context.partitionId, rows, context), options),
  };
}

/** Lambda cannot promise that several workers run at once, so one task runs every partition, and they fail together. */
class BarrierNode extends Node {
  private readonly stage: Stage<number[]>;

  constructor(operation: Operation, parent: Node, fn: BarrierFunction, trait: unknown) {
    super(operation, [parent], [trait]);
    this.stage = new Stage(operation, { perform: (task) => runTogether(parent, fn, task) });
  }

  override shuffleFrom(): string {
    return "run all partitions in one task";
  }

  async layout(run: Run): Promise<Layout> {
    const parent = await run.layout(this.parents[0]);
    const all = compose(this, [parent], {
      count: 1,
      buffers: parent.buffers * parent.count,
      parts: () => indexes(parent.count).map((partition) => [0, partition]),
    });
    const outputs = (await run.tasks(this.stage, all)).flatMap((outcome) => outputOf(outcome) ?? []);
    const layout = leafLayout(this.id, parent.count, parent.bytes, (index) => rangesOf(outputs, index, index + 1));
    return { ...layout, placement: this.partitioner && parent.placement };
  }

  async open({ data }: Split, task: Task, { sync }: ReadHints): Promise<Batches<unknown>> {
    return openRows(task.blocks, data as Range[], task, sync);
  }
}

async function runTogether(parent: Node, fn: BarrierFunction, task: Task): Promise<number[]> {
  const splits = task.split.parents ?? [];
  const meeting = new Meeting(splits.length);
  const output = new BucketedOutput(task, splits.length);
  const runs = splits.map(async ([, split], partitionId) => {
    const rows = await iteratorOver(await task.open<never>(parent, split, { sync: true }), task);
    const allGather = <M>(message: M): Promise<M[]> => meeting.join(partitionId, message) as Promise<M[]>;
    const barrier = (): Promise<void> => allGather(undefined).then(() => {});
    const batches = await returnedRows(
      "mapPartitions",
      fn(rows, { partitionId, numPartitions: splits.length, barrier, allGather }),
      task.copier,
    );
    for await (const frame of encodeRows(batches, task.codec)) output.add(partitionId, frame);
  });
  const errors: unknown[] = [];
  // The task must outlast every partition, even after one has failed: they share its spill file.
  await Promise.all(runs.map((run) => run.catch((error) => errors.push(error)).then(() => meeting.leave())));
  if (errors.length > 0) throw errors[0];
  await task.writeBlock(output.chunks());
  return output.sizes;
}
