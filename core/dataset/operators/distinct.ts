import { checkOptions } from "../../base/errors/options.ts";
import { pipe } from "../../base/streams/flow.ts";
import { KeyedNode } from "../../engine/lineage/keyed-node.ts";
import { NarrowNode, oneToOne } from "../../engine/lineage/narrow-node.ts";
import { sameColumns } from "../../engine/lineage/node-schema.ts";
import { combined, passThrough } from "../../engine/shuffle/reducers.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import { DistinctCounter } from "../distinct-counter.ts";
import type { Pair } from "../types.ts";
import type { Partitions } from "./aggregate.ts";

const marked = (row: unknown): Pair<unknown, 0> => [row, 0];
const identity = <V>(value: V): V => value;

/** Operators that tell different values from repeats. */
export class DistinctOperators<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** Rows compare by value, as keys do. */
  distinct(this: Dataset<T>, partitions?: number): Dataset<T> {
    const operation = this.impl.operation("distinct");
    const { partitioner } = this.node;
    const kept =
      partitioner &&
      (partitions === undefined || ("numPartitions" in partitioner && partitioner.numPartitions === partitions));
    if (!kept) {
      const { node } = this.impl
        .perRecord(operation, "map", marked)
        .reduceWith(operation, identity, partitions)
        .impl.perRecord(operation, "keys");
      return this.impl.derive(sameColumns(this.node, node));
    }
    // Equal rows have equal keys. This moves nothing, unless a broadcast or split join left a key in several partitions.
    const placed = new KeyedNode(operation, [this.node], { partitioner, reducer: passThrough, streams: true });
    const unique = combined({ create: identity, add: identity, merge: identity });
    const node = new NarrowNode(operation, [placed], {
      partitioner,
      arrange: (parents) => ({ ...oneToOne(parents), buffers: 2 }),
      async compute([part], _split, task) {
        const pairs = pipe(await part(), (rows) => [rows.map(marked)]);
        const found = await unique([async () => ({ pairs })], task, operation.name);
        return pipe(found, (rows) => [(rows as Pair<T, 0>[]).map(([row]) => row)]);
      },
    });
    return this.impl.derive(node);
  }

  /** About how many different values each key has. `relativeSD` is the typical error, 0.05 unless given. */
  countApproxDistinctByKey<K, V>(
    this: Dataset<Pair<K, V>>,
    options: number | { relativeSD?: number; partitions?: Partitions<K> } = {},
    placing?: Partitions<K>,
  ): Dataset<[K, number]> {
    const operation = this.impl.operation("countApproxDistinctByKey", options, placing);
    const given = typeof options === "number" ? { relativeSD: options } : options;
    const { relativeSD, partitions = placing } = checkOptions(operation.name, given, ["relativeSD", "partitions"]);
    const counter = new DistinctCounter(operation, relativeSD);
    const { add, merge } = counter;
    const sketches = this.combine(
      operation,
      { create: (value) => add(counter.empty(), value), add, merge },
      partitions,
    );
    return sketches.impl.perRecord(operation, "mapValues", counter.estimate);
  }
}
