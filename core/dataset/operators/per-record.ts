import { expectFunction } from "../../base/errors/arguments.ts";
import { expectSynchronous } from "../../base/errors/options.ts";
import { sameColumns } from "../../engine/lineage/node-schema.ts";
import { PerRecordNode } from "../../engine/lineage/per-record-node.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import type { Pair, Row } from "../types.ts";

/** Operators that look at one row at a time. Neighbours among them run as a single loop. */
export class PerRecordOperators<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** Replaces each row with what `fn` returns. For an async function, use `mapAsync`. */
  map<U extends Row>(fn: (row: T) => U): Dataset<U> {
    expectFunction("map", fn);
    return this.impl.perRecord(this.impl.operation("map", fn), "map", fn);
  }

  /** Replaces each row with the items of an array or any other iterable. */
  flatMap<U extends Row>(fn: (row: T) => Iterable<U>): Dataset<U> {
    expectSynchronous("flatMap", fn);
    return this.impl.perRecord(this.impl.operation("flatMap", fn), "flatMap", fn);
  }

  /** Keeps the rows that pass the test. */
  filter<U extends T>(test: (row: T) => row is U): Dataset<U>;
  filter(test: (row: T) => unknown): Dataset<T>;
  filter(test: (row: T) => unknown): Dataset<T> {
    expectSynchronous("filter", test);
    const node = new PerRecordNode(this.impl.operation("filter", test), this.impl.node, "filter", test);
    return this.impl.derive(sameColumns(this.impl.node, node, { callsUsersCode: true }));
  }

  /** Makes `[key, row]` pairs. */
  keyBy<K extends Row>(keyOf: (row: T) => K): Dataset<[K, T]> {
    expectSynchronous("keyBy", keyOf);
    return this.impl.perRecord(this.impl.operation("keyBy", keyOf), "keyBy", keyOf);
  }

  /** The first half of each `[key, value]` pair. */
  keys<K, V>(this: Dataset<Pair<K, V>>): Dataset<K> {
    return this.impl.perRecord(this.impl.operation("keys"), "keys");
  }

  /** The second half of each `[key, value]` pair. */
  values<K, V>(this: Dataset<Pair<K, V>>): Dataset<V> {
    return this.impl.perRecord(this.impl.operation("values"), "values");
  }

  /** Changes each value, and keeps its key and the partitioner. */
  mapValues<K, V, U extends Row>(this: Dataset<Pair<K, V>>, fn: (value: V) => U): Dataset<[K, U]> {
    expectFunction("mapValues", fn);
    return this.impl.perRecord(this.impl.operation("mapValues", fn), "mapValues", fn);
  }

  /** A pair for each item that `fn` gives for a value, under the same key. The partitioning is kept. */
  flatMapValues<K, V, U extends Row>(this: Dataset<Pair<K, V>>, fn: (value: V) => Iterable<U>): Dataset<[K, U]> {
    expectSynchronous("flatMapValues", fn);
    return this.impl.perRecord(this.impl.operation("flatMapValues", fn), "flatMapValues", fn);
  }
}
