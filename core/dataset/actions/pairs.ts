import { asPair } from "../../base/errors/arguments.ts";
import { expectSynchronous } from "../../base/errors/options.ts";
import { KeyEncoder } from "../../base/keys/key-encoder.ts";
import { naturalOrder } from "../../base/keys/key-order.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Partitioner } from "../../engine/lineage/partitioner.ts";
import { routerFor } from "../../engine/shuffle/router.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import { type Estimate, exactly, type Known, type Merge, type Pair, type Reducer, type Widen } from "../types.ts";

const add = (a: number, b: number): number => a + b;

/** Actions that answer by key. A Map has one entry for keys that are equal by value, but looks arrays up by identity. */
export class PairActions<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** Of several values for a key, the last is kept. */
  collectAsMap<K, V>(this: Dataset<Pair<K, V>>): Promise<Map<K, V>> {
    return this.asMap(this.impl.operation("collectAsMap"));
  }

  /** `reduceByKey`, then `collectAsMap`. */
  reduceByKeyLocally<K, V>(this: Known<Dataset<Pair<K, V>>, V>, fn: Reducer<V>): Promise<Map<K, Widen<V>>>;
  reduceByKeyLocally<K, V>(this: Dataset<Pair<K, V>>, fn: Merge<V>): Promise<Map<K, V>>;
  reduceByKeyLocally<K, V>(this: Dataset<Pair<K, V>>, fn: Reducer<V>): Promise<Map<K, Widen<V>>> {
    expectSynchronous("reduceByKeyLocally", fn);
    const operation = this.impl.operation("reduceByKeyLocally", fn);
    return this.reduceWith(operation, fn).asMap(operation);
  }

  /** How many pairs each key has. All the keys come to the driver; for many, use `reduceByKey`. */
  countByKey<K, V>(this: Dataset<Pair<K, V>>): Promise<Map<K, number>> {
    const operation = this.impl.operation("countByKey");
    return this.impl
      .perRecord(operation, "mapValues", () => 1)
      .reduceWith(operation, add)
      .asMap(operation);
  }

  /** How often each row occurs. All the distinct rows come to the driver. */
  countByValue(): Promise<Map<T, number>> {
    const operation = this.impl.operation("countByValue");
    return this.impl
      .perRecord(operation, "map", (row) => [row, 1])
      .reduceWith(operation, add)
      .asMap(operation);
  }

  /** The exact counts: a result never depends on timing, so the time limit is not used. */
  async countByKeyApprox<K, V>(
    this: Dataset<Pair<K, V>>,
    _timeoutMs: number,
    _confidence?: number,
  ): Promise<Map<K, Estimate>> {
    return estimates(await this.countByKey());
  }

  /** The exact counts: a result never depends on timing, so the time limit is not used. */
  async countByValueApprox(_timeoutMs: number, _confidence?: number): Promise<Map<T, Estimate>> {
    return estimates(await this.countByValue());
  }

  /** All the values of one key. If the dataset is partitioned by key, one partition is read. */
  lookup<K, V>(this: Dataset<Pair<K, V>>, key: K): Promise<V[]> {
    const operation = this.impl.operation("lookup", key);
    const { classes } = operation.lineage.codec;
    const compare = naturalOrder(classes, false);
    const bytes = new KeyEncoder(classes).bytesOf(key);
    const { partitioner } = this.node;
    const matches = this.impl.perRecord<Pair<K, V>>(
      operation,
      "filter",
      (pair) => compare(asPair(operation.name, pair)[0], key) === 0,
    );
    return matches.gather(
      operation,
      (pairs) => pairs.map(([, value]) => value),
      ({ placement }) => {
        const router = placement && routerFor(placement, (each) => (partitioner as Partitioner).getPartition(each));
        return router && [router.route(key, bytes, 0, bytes.length)];
      },
    );
  }

  /** @internal */
  asMap<K, V>(this: Dataset<unknown>, operation: Operation): Promise<Map<K, V>> {
    const encoder = new KeyEncoder(operation.lineage.codec.classes);
    const pairs = this.impl.perRecord<Pair<K, V>>(operation, "map", (pair) => asPair(operation.name, pair));
    return pairs.gather(operation, (rows) => {
      if (rows.every(([key]) => typeof key !== "object" && typeof key !== "bigint")) return new Map(rows);
      return new Map(new Map(rows.map((pair) => [encoder.identity(pair[0]), pair])).values());
    });
  }
}

function estimates<K>(counts: Map<K, number>): Map<K, Estimate> {
  return new Map([...counts].map(([key, count]) => [key, exactly(count)]));
}
