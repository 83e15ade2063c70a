import { pipe } from "../../base/streams/flow.ts";
import { JoinNode } from "../../engine/lineage/join-node.ts";
import { KeyedNode } from "../../engine/lineage/keyed-node.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Node } from "../../engine/lineage/node.ts";
import { toPartitioning } from "../../engine/lineage/partitioner.ts";
import { PerRecordNode } from "../../engine/lineage/per-record-node.ts";
import type { Group } from "../../engine/shuffle/groups.ts";
import type { Outer } from "../../engine/shuffle/joins.ts";
import { grouped, type PartitionReducer } from "../../engine/shuffle/reducers.ts";
import type { Dataset } from "../dataset.ts";
import { type DatasetImpl, isDataset } from "../dataset-impl.ts";
import type { Pair } from "../types.ts";
import type { Partitions } from "./aggregate.ts";
import { nodeOf } from "./layout.ts";

type Pairs<K, V> = Dataset<Pair<K, V>>;
type Sides = { length: number; [Symbol.iterator](): Iterator<unknown> }[];

/** Cogroups the values of one to three other datasets of pairs with this one's. */
interface Cogroup {
  <K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Partitions<K>,
  ): Dataset<[K, [Iterable<V>, Iterable<W>]]>;
  <K, V, W, X>(
    this: Pairs<K, V>,
    second: Pairs<K, W>,
    third: Pairs<K, X>,
    partitions?: Partitions<K>,
  ): Dataset<[K, [Iterable<V>, Iterable<W>, Iterable<X>]]>;
  <K, V, W, X, Y>(
    this: Pairs<K, V>,
    second: Pairs<K, W>,
    third: Pairs<K, X>,
    fourth: Pairs<K, Y>,
    partitions?: Partitions<K>,
  ): Dataset<[K, [Iterable<V>, Iterable<W>, Iterable<X>, Iterable<Y>]]>;
}

/** Operators that match the keys, or the rows, of two or more datasets. */
export class JoinOperators<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** For each key, its values in each dataset. */
  declare cogroup: Cogroup;
  /** Another name for `cogroup`. */
  declare groupWith: Cogroup;

  /** Every combination of a value here and a value there that share a key. */
  join<K, V, W>(this: Pairs<K, V>, other: Pairs<K, W>, partitions?: Partitions<K>): Dataset<[K, [V, W]]> {
    return this.joined("join", other, [false, false], partitions);
  }

  /** Like `join`, and keeps the pairs here that match nothing, with `undefined` for the other side. */
  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Partitions<K>,
  ): Dataset<[K, [V, W | undefined]]> {
    return this.joined("leftOuterJoin", other, [true, false], partitions);
  }

  /** `join`, which also keeps the other dataset's pairs that match nothing. */
  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Partitions<K>,
  ): Dataset<[K, [V | undefined, W]]> {
    return this.joined("rightOuterJoin", other, [false, true], partitions);
  }

  /** `join`, which also keeps the pairs of either dataset that match nothing. */
  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Partitions<K>,
  ): Dataset<[K, [V | undefined, W | undefined]]> {
    return this.joined("fullOuterJoin", other, [true, true], partitions);
  }

  /** The pairs whose keys `other` does not have. */
  subtractByKey<K, V>(this: Pairs<K, V>, other: Pairs<K, unknown>, partitions?: Partitions<K>): Dataset<[K, V]> {
    const operation = this.impl.operation("subtractByKey", partitions);
    const keysOnly = new PerRecordNode(operation, nodeOf(operation.name, other), "mapValues", () => 0);
    const sides = cogrouped(operation, [this.node, keysOnly], partitions ?? this.node.partitioner);
    return this.impl.derive(new PerRecordNode(operation, sides, "flatMapValues", unmatched));
  }

  /** The rows that are not in `other`, with their duplicates. */
  subtract(other: Dataset<T>, partitions?: Partitions<T>): Dataset<T> {
    const operation = this.impl.operation("subtract", partitions);
    return this.bothAsKeys(operation, other, partitions)
      .impl.perRecord(operation, "flatMapValues", unmatched)
      .impl.perRecord(operation, "keys");
  }

  /** The rows that are in both, once each. */
  intersection(other: Dataset<T>, partitions?: Partitions<T>): Dataset<T> {
    const operation = this.impl.operation("intersection", partitions);
    const inBoth = ([, sides]: Pair<T, Sides>): boolean => sides.every((side) => side.length > 0);
    return this.bothAsKeys(operation, other, partitions)
      .impl.perRecord(operation, "filter", inBoth)
      .impl.perRecord(operation, "keys");
  }

  /** @internal */
  joined<U>(operator: string, other: unknown, outer: Outer, partitions?: Partitions): Dataset<U> {
    const partitioner = toPartitioning(operator, partitions);
    return this.impl.derive(
      new JoinNode(
        this.impl.operation(operator, partitions),
        [this.impl.node, nodeOf(operator, other)],
        outer,
        partitioner,
      ),
    );
  }

  /** @internal */
  bothAsKeys(operation: Operation, other: unknown, partitions?: Partitions): Dataset<unknown> {
    const asKeys = (node: Node): Node => new PerRecordNode(operation, node, "map", (row) => [row, 0]);
    return this.impl.derive(
      cogrouped(operation, [this.impl.node, nodeOf(operation.name, other)].map(asKeys), partitions),
    );
  }
}

for (const name of ["cogroup", "groupWith"] as const) {
  JoinOperators.prototype[name] = function (this: Dataset<unknown>, first: unknown, ...rest: unknown[]) {
    const others = [nodeOf(name, first), ...rest.filter(isDataset).map((other) => other.node)];
    const partitions = rest[others.length - 1] as Partitions | undefined;
    return this.impl.derive(cogrouped(this.impl.operation(name, partitions), [this.node, ...others], partitions));
  } as Cogroup;
}

function unmatched([here, there]: Sides): Iterable<unknown> {
  return there.length === 0 ? here : [];
}

const nested: PartitionReducer = async (...args) =>
  pipe(await grouped(...args), (groups) => [(groups as Group[]).map(([key, ...sides]) => [key, sides])]);

function cogrouped(operation: Operation, parents: Node[], partitions?: Partitions): Node {
  const partitioner = toPartitioning(operation.name, partitions);
  return new KeyedNode(operation, parents, { partitioner, reducer: nested, groups: true });
}
