import { iteratorOver } from "../blocks/materialize.ts";
import { expectArgument, expectFunction } from "../errors/arguments.ts";
import type { Batches } from "../flow/flow.ts";
import { type Comparator, naturalOrder } from "../keys/key-order.ts";
import type { Operation } from "../lineage/lineage.ts";
import { NarrowNode } from "../lineage/narrow-node.ts";
import { Stage, type StageOptions } from "../lineage/stage.ts";
import { sum } from "../plan/sizing.ts";
import { DistinctCounter } from "../stats/distinct-counter.ts";
import { DatasetBase } from "./base.ts";
import { emptyError } from "./collect-actions.ts";
import { countingStage } from "./counting.ts";
import type { Dataset } from "./dataset.ts";
import { expectSynchronous } from "./options.ts";
import { type Estimate, exactly, type Reducer, type Row, type Widen } from "./types.ts";

type Merge<T> = (a: T, b: T) => T;

/** No row yet, or the result so far. */
type Maybe<T> = [] | [T];

const widened = <T>(dataset: Dataset<T>): Dataset<Widen<T>> => dataset as Dataset<Widen<T>>;

async function foldRows<T, Z>(batches: Batches<T>, zero: Z, add: (total: Z, row: T) => Z): Promise<Z> {
  let total = zero;
  for await (const rows of batches) for (let i = 0; i < rows.length; i++) total = add(total, rows[i]);
  return total;
}

function adding<T>(fn: Merge<T>): (total: Maybe<T>, row: T) => Maybe<T> {
  return (total, row) => {
    if (total.length === 0) return [row];
    total[0] = fn(total[0], row);
    return total;
  };
}

function merging<T>(fn: Merge<T>): (a: Maybe<T>, b: Maybe<T>) => Maybe<T> {
  return (a, b) => (b.length === 0 ? a : adding(fn)(a, b[0]));
}

/** Actions that make one value of all the rows, or visit them. Partitions are always merged in order. */
export class ReduceActions<T> extends DatasetBase<T> {
  count(): Promise<number> {
    const operation = this.operation("count");
    return this.runStage(countingStage(operation, this.node), sum);
  }

  /** `fn` must be associative. An empty dataset is an error. */
  reduce<U>(this: Dataset<U>, fn: Reducer<U>): Promise<Widen<U>> {
    expectSynchronous("reduce", fn);
    return widened(this).reduceRows(this.operation("reduce"), fn as Merge<Widen<U>>);
  }

  /** Each partition starts from a copy of `zero`, and so does their merging, so `zero` should be neutral. */
  fold<U>(this: Dataset<U>, zero: Widen<U>, fn: Reducer<U>): Promise<Widen<U>> {
    const merge = fn as Merge<Widen<U>>;
    return widened(this).aggregated(this.operation("fold"), zero, merge, merge);
  }

  /** Like `fold`, with a result of another type than the rows. */
  aggregate<Z extends Row>(zero: Z, add: (total: Z, row: T) => Z, merge: (a: Z, b: Z) => Z): Promise<Z> {
    return this.aggregated(this.operation("aggregate"), zero, add, merge);
  }

  /** `aggregate`, with the partitions' totals merged on workers in up to `depth` levels. For large totals. */
  async treeAggregate<Z extends Row>(
    zero: Z,
    add: (total: Z, row: T) => Z,
    merge: (a: Z, b: Z) => Z,
    depth = 2,
  ): Promise<Z> {
    return this.inTree(this.operation("treeAggregate"), zero, add, merge, depth);
  }

  async treeReduce<U>(this: Dataset<U>, fn: Reducer<U>, depth = 2): Promise<Widen<U>> {
    expectSynchronous("treeReduce", fn);
    const merge = fn as Merge<Widen<U>>;
    const total = await widened(this).inTree(this.operation("treeReduce"), [], adding(merge), merging(merge), depth);
    if (total.length === 0) throw emptyError("treeReduce");
    return total[0];
  }

  max(compare?: Comparator<T>): Promise<T> {
    const order = compare ?? naturalOrder(this.session.lineage.codec.classes);
    return this.reduceRows(this.operation("max"), (a, b) => (order(a, b) >= 0 ? a : b));
  }

  min(compare?: Comparator<T>): Promise<T> {
    const order = compare ?? naturalOrder(this.session.lineage.codec.classes);
    return this.reduceRows(this.operation("min"), (a, b) => (order(a, b) <= 0 ? a : b));
  }

  /** About how many different rows there are. `relativeSD` is the typical error. */
  async countApproxDistinct(relativeSD = 0.05): Promise<number> {
    const operation = this.operation("countApproxDistinct");
    const counter = new DistinctCounter(operation, relativeSD);
    return counter.estimate(await this.aggregated(operation, counter.empty(), counter.add, counter.merge));
  }

  /** Runs `fn` on the workers. A task that is retried calls it again for the same rows. */
  foreach(fn: (row: T) => void): Promise<void> {
    expectSynchronous("foreach", fn, "foreachPartition");
    return this.visit(this.operation("foreach"), async (task) => {
      for await (const rows of await task.input<T>()) for (const row of rows) fn(row);
    });
  }

  /** `fn` gets an iterator over each partition, and may be async. */
  foreachPartition(fn: (rows: IterableIterator<T>) => unknown): Promise<void> {
    expectFunction("foreachPartition", fn);
    return this.visit(this.operation("foreachPartition"), async (task) => {
      await fn(await iteratorOver(await task.input<T>({ sync: true }), task));
    });
  }

  /** The exact count: a result never depends on timing, so the time limit is not used. */
  async countApprox(_timeoutMs: number, _confidence?: number): Promise<Estimate> {
    return exactly(await this.count());
  }

  /** Every action is asynchronous, so this is `count`. */
  countAsync(): Promise<number> {
    return this.count();
  }

  /** Every action is asynchronous, so this is `foreach`. */
  foreachAsync(fn: (row: T) => void): Promise<void> {
    return this.foreach(fn);
  }

  /** Every action is asynchronous, so this is `foreachPartition`. */
  foreachPartitionAsync(fn: (rows: IterableIterator<T>) => unknown): Promise<void> {
    return this.foreachPartition(fn);
  }

  /** @internal Runs a stage over this dataset, and merges its results on the coordinator. */
  runStage<R, Merged>(stage: Stage<R>, merge: (results: R[]) => Merged, partitions?: number[]): Promise<Merged> {
    const { node } = this;
    const { operation, options } = stage;
    return this.act({
      operation,
      effects: options.effects,
      async execute(run) {
        const layout = await run.layout(node);
        const known = partitions?.every((each) => Number.isInteger(each) && each >= 0 && each < layout.count);
        expectArgument(known !== false, operation.name, `partitions from 0 to ${layout.count - 1}`, partitions);
        return merge((await run.tasks(stage, layout, { partitions })).map(({ value }) => value));
      },
    });
  }

  /** @internal */
  aggregated<Z>(operation: Operation, zero: Z, add: (total: Z, row: T) => Z, merge: (a: Z, b: Z) => Z): Promise<Z> {
    for (const fn of [add, merge]) expectSynchronous(operation.name, fn);
    const fresh = operation.lineage.codec.copier(zero);
    return this.runStage(this.folding(operation, fresh, add), (totals) =>
      totals.reduce((a, b) => merge(a, b), fresh()),
    );
  }

  /** @internal */
  folding<Z>(operation: Operation, zero: () => Z, add: (total: Z, row: T) => Z): Stage<Z> {
    return new Stage(operation, {
      input: this.node,
      perform: async (task) => foldRows(await task.input<T>(), zero(), add),
    });
  }

  /** @internal */
  reduceRows(operation: Operation, fn: Merge<T>): Promise<T> {
    const stage = this.folding<Maybe<T>>(operation, () => [], adding(fn));
    return this.runStage(stage, (totals) => {
      const total = totals.reduce(merging(fn), []);
      if (total.length === 0) throw emptyError(operation.name);
      return total[0];
    });
  }

  /** @internal */
  visit(operation: Operation, perform: StageOptions<void, undefined>["perform"]): Promise<void> {
    return this.runStage(new Stage(operation, { input: this.node, effects: true, perform }), () => {});
  }

  /** @internal The levels are Spark's, so a zero that is not neutral counts as often as there. */
  async inTree<Z>(
    operation: Operation,
    zero: Z,
    add: (total: Z, row: T) => Z,
    merge: (a: Z, b: Z) => Z,
    depth: number,
  ): Promise<Z> {
    expectArgument(Number.isInteger(depth) && depth >= 1, operation.name, "a depth of 1 or more", depth);
    const fresh = operation.lineage.codec.copier(zero);
    let totals: Dataset<Z> = this.derive(
      new NarrowNode(operation, [this.node], {
        compute: async ([part]) => [[await foldRows(await part<T>(), fresh(), add)]],
      }),
    );
    let count = await totals.countPartitions(operation);
    const scale = Math.max(Math.ceil(count ** (1 / depth)), 2);
    while (count > scale + Math.ceil(count / scale)) {
      count = Math.floor(count / scale);
      const groups = count;
      const keyed = totals.overPartitions(operation, (index, rows) =>
        Array.from(rows, (total) => [index % groups, total]),
      );
      totals = keyed.fromZero(operation, zero, merge, merge, groups).step(operation, "values");
    }
    return totals.aggregated(operation, zero, merge, merge);
  }
}
