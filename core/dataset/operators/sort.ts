import { asPair, expectArgument, expectPartitions } from "../../base/errors/arguments.ts";
import { checkOptions, expectSynchronous } from "../../base/errors/options.ts";
import { KeyEncoder } from "../../base/keys/key-encoder.ts";
import { naturalOrder } from "../../base/keys/key-order.ts";
import { KeyedNode } from "../../engine/lineage/keyed-node.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { NarrowNode, oneToOne } from "../../engine/lineage/narrow-node.ts";
import type { Node } from "../../engine/lineage/node.ts";
import { sameColumns } from "../../engine/lineage/node-schema.ts";
import { toPartitioning } from "../../engine/lineage/partitioner.ts";
import { PerRecordNode } from "../../engine/lineage/per-record-node.ts";
import { SortNode } from "../../engine/lineage/sort-node.ts";
import { sorted } from "../../engine/shuffle/reducers.ts";
import { routerFor } from "../../engine/shuffle/router.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import type { Pair } from "../types.ts";
import type { Partitions } from "./aggregate.ts";

/** A boolean alone is `ascending`, and a number alone is `partitions`. */
type SortOptions = { ascending?: boolean; partitions?: number } | boolean | number;

/** Operators that go by the order of keys: numbers as numbers, strings by UTF-16 unit, arrays element by element. */
export class SortOperators<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** Sorts across all partitions. Rows with equal keys keep their order. */
  sortBy(keyOf: (row: T) => unknown, options?: SortOptions): Dataset<T>;
  sortBy(keyOf: (row: T) => unknown, ascending: boolean, partitions: number): Dataset<T>;
  sortBy(keyOf: (row: T) => unknown, options?: SortOptions, partitions?: number): Dataset<T> {
    expectSynchronous("sortBy", keyOf);
    expectArgument(keyOf.length < 2, "sortBy", "a function from one row to its key, not a comparator", keyOf);
    const operation = this.impl.operation("sortBy", keyOf);
    const node = sort(
      operation,
      new PerRecordNode(operation, this.impl.node, "keyBy", keyOf),
      true,
      options,
      partitions,
    );
    return this.impl.derive(sameColumns(this.impl.node, node, { callsUsersCode: true }));
  }

  /** Sorts pairs by their keys, across all partitions. Pairs with equal keys keep their order. */
  sortByKey<K, V>(this: Dataset<Pair<K, V>>, options?: SortOptions): Dataset<[K, V]>;
  sortByKey<K, V>(this: Dataset<Pair<K, V>>, ascending: boolean, partitions: number): Dataset<[K, V]>;
  sortByKey(options?: SortOptions, partitions?: number): Dataset<unknown> {
    return this.impl.derive(sort(this.impl.operation("sortByKey"), this.impl.node, false, options, partitions));
  }

  /** `partitionBy`, with each partition sorted by key. */
  repartitionAndSortWithinPartitions<K, V>(this: Dataset<Pair<K, V>>, partitions: Partitions<K>): Dataset<[K, V]> {
    const operation = this.impl.operation("repartitionAndSortWithinPartitions", partitions);
    const partitioner = toPartitioning(operation.name, partitions);
    return this.impl.derive(new KeyedNode(operation, [this.node], { partitioner, reducer: sorted({}), sorts: true }));
  }

  /** The pairs with keys from `lower` to `upper`, both included. After a sort only the partitions between are read. */
  filterByRange<K, V>(this: Dataset<Pair<K, V>>, lower: K, upper: K): Dataset<[K, V]> {
    const operation = this.impl.operation("filterByRange", lower, upper);
    const { classes } = operation.lineage.codec;
    const bounds = [lower, upper].map((key) => new KeyEncoder(classes).bytesOf(key));
    const pruned = new NarrowNode(operation, [this.node], {
      traits: bounds,
      partitioner: this.node.partitioner,
      arrange([parent]) {
        if (parent.placement?.kind !== "range") return oneToOne([parent]);
        const router = routerFor(parent.placement);
        const [a, b] = bounds.map((bytes) => router.route(undefined, bytes, 0, bytes.length));
        const between = (partition: number): boolean => partition >= Math.min(a, b) && partition <= Math.max(a, b);
        return { ...oneToOne([parent]), parts: (partition) => (between(partition) ? [[0, partition]] : []) };
      },
    });
    const compare = naturalOrder(classes);
    const inRange = (pair: unknown): boolean => {
      const [key] = asPair(operation.name, pair);
      return compare(key, lower) >= 0 && compare(key, upper) <= 0;
    };
    return this.impl.derive(new PerRecordNode(operation, pruned, "filter", inRange));
  }
}

function sort(operation: Operation, pairs: Node, valuesOnly: boolean, given: SortOptions = {}, count?: number): Node {
  const options =
    typeof given === "boolean" ? { ascending: given } : typeof given === "number" ? { partitions: given } : given;
  const { ascending = true, partitions = count } = checkOptions(operation.name, options, ["ascending", "partitions"]);
  expectArgument(typeof ascending === "boolean", operation.name, "true or false for ascending", ascending);
  if (partitions !== undefined) expectPartitions(operation.name, partitions);
  return new SortNode(operation, pairs, { descending: !ascending, valuesOnly }, partitions);
}
