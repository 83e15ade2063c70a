import { expectComparator, expectSynchronous } from "../../base/errors/options.ts";
import { type Comparator, rowOrder } from "../../base/keys/key-order.ts";
import { sum } from "../../base/streams/numbers.ts";
import { countingStage } from "../../engine/lineage/counting.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { Stage } from "../../engine/lineage/stage.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import { DistinctCounter } from "../distinct-counter.ts";
import {
  asFold,
  type Estimate,
  exactly,
  type Known,
  type Merge,
  type Reducer,
  type Tupled,
  type Widen,
} from "../types.ts";
import { emptyError } from "./collect.ts";
import { adding, foldRows, type Maybe, merging, owning, widened } from "./folding.ts";

/** Actions that make one value of all the rows. Partitions are always merged in order. */
export class ReduceActions<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** The number of rows. */
  count(): Promise<number> {
    const operation = this.impl.operation("count");
    return this.impl.runStage(countingStage(operation, this.impl.node), sum);
  }

  /** `fn` must be associative. An empty dataset is an error. */
  reduce<U>(this: Known<Dataset<U>, U>, fn: Reducer<U>): Promise<Widen<U>>;
  reduce<U>(this: Dataset<U>, fn: Merge<U>): Promise<U>;
  reduce<U>(this: Dataset<U>, fn: Reducer<U>): Promise<Widen<U>> {
    expectSynchronous("reduce", fn);
    return widened(this).reduceRows(this.impl.operation("reduce", fn), fn as Merge<Widen<U>>, true);
  }

  /** Each partition starts from a copy of `zero`, and so does their merging, so `zero` should be neutral. */
  fold<U>(this: Known<Dataset<U>, U>, zero: Widen<U>, fn: Reducer<U>): Promise<Widen<U>>;
  fold<U>(this: Dataset<U>, zero: U, fn: Merge<U>): Promise<U>;
  fold<U>(this: Dataset<U>, zero: Widen<U>, fn: Reducer<U>): Promise<Widen<U>> {
    const merge = fn as Merge<Widen<U>>;
    return widened(this).aggregated(this.impl.operation("fold", zero, fn), zero, merge, merge);
  }

  /** Like `fold`, with a result of another type than the rows. */
  aggregate<Z>(zero: Tupled<Z>, add: (total: Z, row: T) => Tupled<Z>, merge: (a: Z, b: Z) => Tupled<Z>): Promise<Z> {
    return this.aggregated(this.impl.operation("aggregate", zero, add, merge), ...asFold<Z, T>(zero, add, merge));
  }

  /** The greatest row, by `compare` or else in the order that `sortBy` uses. */
  max(compare?: Comparator<T>): Promise<T> {
    const order = compare ?? rowOrder(this.impl.session.lineage.codec.classes);
    expectComparator("max", order);
    return this.reduceRows(this.impl.operation("max", compare), (a, b) => (order(a, b) >= 0 ? a : b));
  }

  /** The least row, by `compare` or else in the order that `sortBy` uses. */
  min(compare?: Comparator<T>): Promise<T> {
    const order = compare ?? rowOrder(this.impl.session.lineage.codec.classes);
    expectComparator("min", order);
    return this.reduceRows(this.impl.operation("min", compare), (a, b) => (order(a, b) <= 0 ? a : b));
  }

  /** About how many different rows there are. `relativeSD` is the typical error. */
  async countApproxDistinct(relativeSD = 0.05): Promise<number> {
    const operation = this.impl.operation("countApproxDistinct");
    const counter = new DistinctCounter(operation, relativeSD);
    return counter.estimate(await this.aggregated(operation, counter.empty(), counter.add, counter.merge));
  }

  /** The exact count: a result never depends on timing, so the time limit is not used. */
  async countApprox(_timeoutMs: number, _confidence?: number): Promise<Estimate> {
    return exactly(await this.count());
  }

  /** Every action is asynchronous, so this is `count`. */
  countAsync(): Promise<number> {
    return this.count();
  }

  /** @internal */
  aggregated<Z>(operation: Operation, zero: Z, add: (total: Z, row: T) => Z, merge: (a: Z, b: Z) => Z): Promise<Z> {
    for (const fn of [add, merge]) expectSynchronous(operation.name, fn);
    const fresh = operation.lineage.codec.copier(zero);
    const take = owning(operation, add, (add as unknown) === merge ? add : undefined);
    return this.impl.runStage(this.folding(operation, fresh, take), (totals) =>
      totals.reduce((a, b) => merge(a, b), fresh()),
    );
  }

  /** @internal */
  folding<Z>(operation: Operation, zero: () => Z, add: (total: Z, row: T) => Z): Stage<Z> {
    return new Stage(operation, {
      input: this.impl.node,
      final: true,
      perform: async (task) => foldRows(await task.input<T>(), zero(), add),
    });
  }

  /** @internal */
  reduceRows(operation: Operation, fn: Merge<T>, isUsers = false): Promise<T> {
    const stage = this.folding<Maybe<T>>(operation, () => [], isUsers ? owning(operation, adding(fn), fn) : adding(fn));
    return this.impl.runStage(stage, (totals) => {
      const total = totals.reduce(merging(fn), []);
      if (total.length === 0) throw emptyError(operation.name);
      return total[0];
    });
  }
}
