import { expectSynchronous } from "../../base/errors/options.ts";
import { KeyedNode } from "../../engine/lineage/keyed-node.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { type Partitioning, toPartitioning } from "../../engine/lineage/partitioner.ts";
import type { Aggregator } from "../../engine/shuffle/combiner.ts";
import { ownerFor, withoutAdopting } from "../../engine/shuffle/owning.ts";
import { combined, grouped } from "../../engine/shuffle/reducers.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import {
  asFold,
  type Known,
  type Merge,
  type Pair,
  type Reducer,
  type Row,
  type Tupled,
  type Widen,
} from "../types.ts";

/** A partition count, or a partitioner. Left out, the count follows from the measured size of the data. */
export type Partitions<K = never> = number | Partitioning<NoInfer<K>>;

const identity = <V>(value: V): V => value;

/** Operators that make one row of each key's values. */
export class AggregateOperators<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** `create` starts a key's total from its first value, `add` adds a value, and `merge` joins two totals. */
  combineByKey<K, V, C extends Row>(
    this: Known<Dataset<Pair<K, V>>, V>,
    create: (value: Widen<V>) => C,
    add: (total: C, value: Widen<V>) => C,
    merge: (a: C, b: C) => C,
    partitions?: Partitions<K>,
  ): Dataset<[K, C]>;
  combineByKey<K, V, C extends Row>(
    this: Dataset<Pair<K, V>>,
    create: (value: V) => C,
    add: (total: C, value: V) => C,
    merge: (a: C, b: C) => C,
    partitions?: Partitions<K>,
  ): Dataset<[K, C]>;
  combineByKey<K, V, C extends Row>(
    this: Dataset<Pair<K, V>>,
    create: (value: Widen<V>) => C,
    add: (total: C, value: Widen<V>) => C,
    merge: (a: C, b: C) => C,
    partitions?: Partitions<K>,
  ): Dataset<[K, C]> {
    for (const fn of [create, add, merge]) expectSynchronous("combineByKey", fn);
    const operation = this.impl.operation("combineByKey", create, add, merge, partitions);
    return this.combine(
      operation,
      { create, add, merge, own: ownerFor(operation.lineage.codec.classes, create, add) },
      partitions,
    );
  }

  /** `fn` must be associative. Values are combined before the shuffle, so little has to move. */
  reduceByKey<K, V>(
    this: Known<Dataset<Pair<K, V>>, V>,
    fn: Reducer<V>,
    partitions?: Partitions<K>,
  ): Dataset<[K, Widen<V>]>;
  reduceByKey<K, V>(this: Dataset<Pair<K, V>>, fn: Merge<V>, partitions?: Partitions<K>): Dataset<[K, V]>;
  reduceByKey<K, V>(this: Dataset<Pair<K, V>>, fn: Reducer<V>, partitions?: Partitions<K>): Dataset<[K, Widen<V>]> {
    expectSynchronous("reduceByKey", fn);
    return this.reduceWith(this.impl.operation("reduceByKey", fn, partitions), fn, partitions);
  }

  /** Each key starts from a copy of `zero` in each input partition, so `zero` should be neutral. */
  foldByKey<K, V>(
    this: Known<Dataset<Pair<K, V>>, V>,
    zero: Widen<V>,
    fn: Reducer<V>,
    partitions?: Partitions<K>,
  ): Dataset<[K, Widen<V>]>;
  foldByKey<K, V>(this: Dataset<Pair<K, V>>, zero: V, fn: Merge<V>, partitions?: Partitions<K>): Dataset<[K, V]>;
  foldByKey<K, V>(
    this: Dataset<Pair<K, V>>,
    zero: Widen<V>,
    fn: Reducer<V>,
    partitions?: Partitions<K>,
  ): Dataset<[K, Widen<V>]> {
    const merge = fn as (a: Widen<V>, b: Widen<V>) => Widen<V>;
    return this.fromZero(this.impl.operation("foldByKey", zero, fn, partitions), zero, merge, merge, partitions);
  }

  /** Like `foldByKey`, with totals of another type than the values. */
  aggregateByKey<K, V, Z>(
    this: Dataset<Pair<K, V>>,
    zero: Tupled<Z>,
    add: (total: Z, value: V) => Tupled<Z>,
    merge: (a: Z, b: Z) => Tupled<Z>,
    partitions?: Partitions<K>,
  ): Dataset<[K, Z]> {
    return this.fromZero(
      this.impl.operation("aggregateByKey", zero, add, merge, partitions),
      ...asFold<Z, V>(zero, add, merge),
      partitions,
    );
  }

  /** Each key's values, in the order they had. A large group is read from disk, so it need not fit in memory. */
  groupByKey<K, V>(this: Dataset<Pair<K, V>>, partitions?: Partitions<K>): Dataset<[K, Iterable<V>]> {
    return this.group(this.impl.operation("groupByKey", partitions), partitions);
  }

  /** A `[key, rows]` pair for each key. It shuffles every row, so for a total prefer `reduceByKey`. */
  groupBy<K extends Row>(keyOf: (row: T) => K, partitions?: Partitions<K>): Dataset<[K, Iterable<T>]> {
    expectSynchronous("groupBy", keyOf);
    const operation = this.impl.operation("groupBy", keyOf, partitions);
    return this.impl.perRecord(operation, "keyBy", keyOf).group(operation, partitions);
  }

  /** @internal */
  reduceWith<U, V>(operation: Operation, fn: (a: V, b: V) => unknown, partitions?: Partitions): Dataset<U> {
    const merge = fn as (a: V, b: V) => V;
    const own = ownerFor(operation.lineage.codec.classes, fn);
    return this.combine(operation, { create: identity<V>, add: merge, merge, own }, partitions);
  }

  /** @internal */
  combine<U, V, C>(operation: Operation, aggregator: Aggregator<V, C>, partitions?: Partitions): Dataset<U> {
    const node = new KeyedNode(operation, [this.impl.node], {
      partitioner: toPartitioning(operation.name, partitions),
      aggregator,
      reducer: combined(aggregator),
      traits: [aggregator.add, aggregator.merge],
    });
    return this.impl.derive(node);
  }

  /** @internal */
  fromZero<U, V, Z>(
    operation: Operation,
    zero: Z,
    add: (total: Z, value: V) => Z,
    merge: (a: Z, b: Z) => Z,
    partitions?: Partitions,
  ): Dataset<U> {
    for (const fn of [add, merge]) expectSynchronous(operation.name, fn);
    const { codec } = operation.lineage;
    const fresh = codec.copier(zero);
    const isFold = (add as unknown) === merge;
    const take = isFold ? add : withoutAdopting(codec.classes, add);
    const own = isFold ? ownerFor(codec.classes, add) : undefined;
    return this.combine(operation, { create: (value: V) => take(fresh(), value), add: take, merge, own }, partitions);
  }

  /** @internal */
  group<U>(operation: Operation, partitions?: Partitions): Dataset<U> {
    const partitioner = toPartitioning(operation.name, partitions);
    return this.impl.derive(
      new KeyedNode(operation, [this.impl.node], { partitioner, reducer: grouped, groups: true }),
    );
  }
}
