import { expectCount } from "../../base/errors/arguments.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { expectComparator, expectSynchronous } from "../../base/errors/options.ts";
import { type Comparator, rowOrder } from "../../base/keys/key-order.ts";
import { smallest } from "../../base/stats/smallest.ts";
import { pipe } from "../../base/streams/flow.ts";
import { indexes } from "../../base/streams/numbers.ts";
import type { Layout } from "../../engine/lineage/layout.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import type { Row } from "../types.ts";
import { bytesOfParts, Collector, type Part, rowsIn } from "./collector.ts";
import { localIterator } from "./local-iterator.ts";
import { forTaking, smallestOfEach } from "./top-k.ts";

export function emptyError(operator: string): LambentError {
  return new LambentError(
    "invalid",
    `${operator} needs at least one row, but the dataset is empty. Check with isEmpty() first.`,
  );
}

/** Actions that bring rows to the driver. */
export class CollectActions<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** All the rows, in order. */
  collect(): Promise<T[]>;
  /** With a function it is a transformation: the function's results, less those that are `undefined`. */
  collect<U extends Row>(fn: (row: T) => U | undefined): Dataset<U>;
  collect(fn?: (row: T) => unknown): Promise<T[]> | Dataset<unknown> {
    const operation = this.impl.operation("collect", fn);
    if (fn === undefined) return this.gather(operation, (rows) => rows);
    expectSynchronous("collect", fn);
    return this.impl.perRecord(operation, "map", fn).impl.perRecord(operation, "filter", (row) => row !== undefined);
  }

  /** The first `count` rows. It reads one partition, then four times as many in each round, until it has enough. */
  take(count: number): Promise<T[]> {
    expectCount("take", count);
    return this.takeRows(this.impl.operation("take"), count, (rows) => rows);
  }

  /** The first row. It rejects if there is none. */
  first(): Promise<T> {
    return this.takeRows(this.impl.operation("first"), 1, ([row]) => row, true);
  }

  /** Whether it has no rows. It computes only as much as it takes to find one. */
  isEmpty(): Promise<boolean> {
    const operation = this.impl.operation("isEmpty");
    return this.impl.perRecord(operation, "map", () => 0).takeRows(operation, 1, (rows) => rows.length === 0);
  }

  /** The `count` smallest rows, in ascending order. */
  takeOrdered(count: number, compare?: Comparator<T>): Promise<T[]> {
    return this.best(this.impl.operation("takeOrdered", compare), count, 1, compare);
  }

  /** The `count` largest rows, in descending order. */
  top(count: number, compare?: Comparator<T>): Promise<T[]> {
    return this.best(this.impl.operation("top", compare), count, -1, compare);
  }

  /** All the rows, for `for await`. The driver holds a few megabytes of them at a time, and may do I/O in the loop. */
  toLocalIterator(): AsyncIterableIterator<T> {
    return localIterator(this.impl.operation("toLocalIterator"), this.impl);
  }

  /** Every action is asynchronous, so this is `collect`. */
  collectAsync(): Promise<T[]> {
    return this.collect();
  }

  /** Every action is asynchronous, so this is `take`. */
  takeAsync(count: number): Promise<T[]> {
    return this.take(count);
  }

  /** @internal Collects all the partitions, or those that `choose` names. `finish` runs in the driver. */
  gather<R>(
    operation: Operation,
    finish: (rows: T[]) => R | Promise<R>,
    choose?: (layout: Layout) => number[] | undefined,
  ): Promise<R> {
    const { node } = this.impl;
    const collector = new Collector(operation, node);
    return this.impl.act<Uint8Array[], R>({
      operation,
      async execute(run) {
        const layout = await run.layout(node);
        return bytesOfParts(run, await collector.run(run, layout, choose?.(layout)));
      },
      deliver: (blocks) => finish(rowsIn(blocks, operation.lineage.codec)),
    });
  }

  /** @internal */
  takeRows<R>(operation: Operation, count: number, finish: (rows: T[]) => R, required = false): Promise<R> {
    const node = forTaking(this.impl.node, count);
    const collector = new Collector(operation, node);
    return this.impl.act<Uint8Array[], R>({
      operation,
      node,
      traits: [count],
      async execute(run) {
        const layout = count > 0 ? await run.layout(node) : undefined;
        const parts: Part[] = [];
        let missing = count;
        for (let scanned = 0; layout && missing > 0 && scanned < layout.count; ) {
          const round = indexes(Math.min(Math.max(scanned * 4, 1), layout.count - scanned), scanned);
          for (const part of await collector.run(run, layout, round, missing, parts)) {
            if (missing > 0) parts.push(part);
            missing -= part.rows;
          }
          scanned += round.length;
        }
        if (required && missing === count) throw emptyError(operation.name);
        return bytesOfParts(run, parts);
      },
      deliver: (blocks) => finish(rowsIn<T>(blocks, operation.lineage.codec).slice(0, count)),
    });
  }

  /** @internal */
  best(operation: Operation, count: number, sign: 1 | -1, given?: Comparator<T>): Promise<T[]> {
    expectCount(operation.name, count);
    const { codec } = operation.lineage;
    const order = given ?? rowOrder(codec.classes);
    expectComparator(operation.name, order);
    const compare: Comparator<T> = (a, b) => sign * order(a, b);
    const node = smallestOfEach(operation, this.impl.node, count, compare);
    const collector = new Collector(operation, node);
    return this.impl.act({
      operation,
      node,
      async execute(run) {
        const blocks = await bytesOfParts(run, await collector.run(run, await run.layout(node)));
        return smallest(
          pipe(blocks, (block) => [rowsIn<T>([block], codec)]),
          count,
          compare,
        );
      },
    });
  }
}
