import { expectArgument, expectPartitions } from "../../base/errors/arguments.ts";
import { checkOptions } from "../../base/errors/options.ts";
import { rebatched } from "../../base/streams/batching.ts";
import { pipe } from "../../base/streams/flow.ts";
import { indexes } from "../../base/streams/numbers.ts";
import { materialize } from "../../engine/blocks/materialize.ts";
import { KeyedNode } from "../../engine/lineage/keyed-node.ts";
import type { Composition, Layout } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { NarrowNode, oneToOne } from "../../engine/lineage/narrow-node.ts";
import type { Node } from "../../engine/lineage/node.ts";
import { sameColumns } from "../../engine/lineage/node-schema.ts";
import { samePartitioning, samePlacement, toPartitioning } from "../../engine/lineage/partitioner.ts";
import { RepartitionNode } from "../../engine/lineage/repartition-node.ts";
import { sliceOf } from "../../engine/planning/sizing.ts";
import { passThrough } from "../../engine/shuffle/reducers.ts";
import type { Dataset } from "../dataset.ts";
import { type DatasetImpl, isDataset } from "../dataset-impl.ts";
import type { Pair } from "../types.ts";
import type { Partitions } from "./aggregate.ts";

/** Operators that put rows in other partitions, or put datasets together. */
export class LayoutOperators<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** The rows of both, duplicates included. */
  union<U>(other: Dataset<U>): Dataset<T | U> {
    return this.impl.derive(unionOf(this.impl.operation("union"), [this.impl.node, nodeOf("union", other)]));
  }

  /** Deals the rows evenly into `partitions`, by a shuffle. */
  repartition(partitions: number): Dataset<T> {
    const count = expectPartitions("repartition", partitions);
    return this.impl.derive(
      sameColumns(this.impl.node, new RepartitionNode(this.impl.operation("repartition"), this.impl.node, count)),
    );
  }

  /** Joins neighbouring partitions, so that there are at most `partitions`. With `shuffle` it is `repartition`. */
  coalesce(partitions: number, shuffle: boolean | { shuffle?: boolean } = false): Dataset<T> {
    const operation = this.impl.operation("coalesce");
    expectPartitions("coalesce", partitions);
    if (typeof shuffle === "boolean" ? shuffle : checkOptions("coalesce", shuffle, ["shuffle"]).shuffle) {
      return this.impl.derive(sameColumns(this.impl.node, new RepartitionNode(operation, this.impl.node, partitions)));
    }
    const arrange = ([parent]: Layout[]): Composition => {
      const count = Math.min(partitions, parent.count);
      const parts = (partition: number): [number, number][] => {
        const { start, end } = sliceOf(parent.count, count, partition);
        return indexes(end - start, start).map((index) => [0, index]);
      };
      return { count, parts };
    };
    return this.impl.derive(
      sameColumns(this.impl.node, new NarrowNode(operation, [this.impl.node], { traits: [partitions], arrange })),
    );
  }

  /** Puts each pair in the partition of its key. A count means hashing. */
  partitionBy<K, V>(this: Dataset<Pair<K, V>>, partitions: Partitions<K>): Dataset<[K, V]> {
    expectArgument(partitions !== undefined, "partitionBy", "a partition count or a partitioner", partitions);
    const partitioner = toPartitioning("partitionBy", partitions);
    const keyed = { partitioner, reducer: passThrough, streams: true };
    return this.impl.derive(new KeyedNode(this.impl.operation("partitionBy", partitions), [this.node], keyed));
  }

  /** Every row paired with every row of `other`. */
  cartesian<U>(other: Dataset<U>): Dataset<[T, U]> {
    const node = new NarrowNode(this.impl.operation("cartesian"), [this.impl.node, nodeOf("cartesian", other)], {
      arrange: ([left, right]) => ({
        count: left.count * right.count,
        bytes: (left.bytes * right.bytes) / 16,
        together: true,
        parts: (partition) => [
          [0, Math.floor(partition / right.count)],
          [1, partition % right.count],
        ],
      }),
      async compute([left, right], _split, task, { sync }) {
        const rights = await materialize(await right(), task);
        const { copier } = task;
        function* pairs(lefts: unknown[]): Iterable<unknown[]> {
          for (const a of lefts) for (const batch of rights) yield batch.map((b) => [copier.copy(a), copier.copy(b)]);
        }
        return pipe(rebatched(pipe(await left({ sync }), pairs)), function* (rows) {
          yield rows;
          copier.checkShared();
        });
      },
    });
    return this.impl.derive(node);
  }
}

export function nodeOf(operator: string, other: unknown): Node {
  expectArgument(isDataset(other), operator, "a dataset", other);
  return other.node;
}

class UnionNode extends NarrowNode {}

/** Inputs that are partitioned alike are joined partition by partition, and stay partitioned. */
export function unionOf(operation: Operation, inputs: Node[]): Node {
  // A union built up in a loop stays one level deep.
  const flat = inputs.flatMap((node) =>
    node instanceof UnionNode && !node.cache && !node.partitioner ? node.parents : node,
  );
  const { partitioner } = flat.find((node) => node.partitioner) ?? {};
  const alike = flat.every((node) => node.empty || samePartitioning(node.partitioner, partitioner));
  const union = new UnionNode(operation, flat, {
    partitioner: alike ? partitioner : undefined,
    arrange(parents) {
      const filled = indexes(parents.length).filter((parent) => parents[parent].count > 0);
      const first = parents[filled[0]];
      if (alike && first && filled.every((parent) => samePlacement(parents[parent].placement, first.placement))) {
        return {
          ...oneToOne([first]),
          together: false,
          parts: (partition) => filled.map((parent) => [parent, partition]),
        };
      }
      const all = filled.flatMap((parent) =>
        indexes(parents[parent].count).map((index): [number, number] => [parent, index]),
      );
      return { count: all.length, parts: (partition) => [all[partition]] };
    },
  });
  union.empty = flat.every((node) => node.empty);
  return union;
}
