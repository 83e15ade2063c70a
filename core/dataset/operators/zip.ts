import { expectFunction } from "../../base/errors/arguments.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { type Preserves, preserves } from "../../base/errors/options.ts";
import { pipe } from "../../base/streams/flow.ts";
import { indexes } from "../../base/streams/numbers.ts";
import { iteratorOver } from "../../engine/blocks/materialize.ts";
import { countingStage } from "../../engine/lineage/counting.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { NarrowNode, oneToOne } from "../../engine/lineage/narrow-node.ts";
import type { Node } from "../../engine/lineage/node.ts";
import type { Dataset } from "../dataset.ts";
import { type DatasetImpl, isDataset } from "../dataset-impl.ts";
import type { Row, Rows } from "../types.ts";
import { nodeOf } from "./layout.ts";
import { returnedRows } from "./returned-rows.ts";

type It<T> = IterableIterator<T>;
type ZipFunction = (...iterators: It<unknown>[]) => Rows<unknown>;

/** Operators that go by the position of rows. */
export class ZipOperators<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** Pairs the rows of two datasets that have the same number of partitions, and of rows in each. */
  zip<U>(other: Dataset<U>): Dataset<[T, U]> {
    return this.impl.derive(zipped(this.impl.operation("zip"), [this.impl.node, nodeOf("zip", other)], pairUp, false));
  }

  /** Like `mapPartitions`, over the matching partitions of two to four datasets. */
  zipPartitions<B, U extends Row>(b: Dataset<B>, fn: (a: It<T>, b: It<B>) => Rows<U>, options?: Preserves): Dataset<U>;
  zipPartitions<B, C, U extends Row>(
    b: Dataset<B>,
    c: Dataset<C>,
    fn: (a: It<T>, b: It<B>, c: It<C>) => Rows<U>,
    options?: Preserves,
  ): Dataset<U>;
  zipPartitions<B, C, D, U extends Row>(
    b: Dataset<B>,
    c: Dataset<C>,
    d: Dataset<D>,
    fn: (a: It<T>, b: It<B>, c: It<C>, d: It<D>) => Rows<U>,
    options?: Preserves,
  ): Dataset<U>;
  zipPartitions(...args: unknown[]): Dataset<unknown> {
    nodeOf("zipPartitions", args[0]);
    const others = args.filter(isDataset).map((other) => other.node);
    const [fn, options] = args.slice(others.length) as [ZipFunction, Preserves?];
    expectFunction("zipPartitions", fn);
    const operation = this.impl.operation("zipPartitions", fn);
    return this.impl.derive(zipped(operation, [this.impl.node, ...others], fn, preserves("zipPartitions", options)));
  }

  /** Numbers the rows 0, 1, 2… in order. The partitions are counted first, by a pass of their own. */
  zipWithIndex(): Dataset<[T, number]> {
    const operation = this.impl.operation("zipWithIndex");
    const counting = countingStage(operation, this.impl.node, true);
    const node = new NarrowNode<{ first: number; end?: number }>(operation, [this.impl.node], {
      async arrange([parent], run) {
        const partitions = indexes(Math.max(parent.count - 1, 0));
        const firsts = [0];
        for (const { value } of await run.tasks(counting, parent, { partitions }))
          firsts.push(firsts[firsts.length - 1] + value);
        return {
          ...oneToOne([parent]),
          data: (partition) => ({ first: firsts[partition], end: firsts[partition + 1] }),
        };
      },
      async compute([part], { data: { first, end } }, _task, hints) {
        let next = first;
        const finish = (): [] => {
          if (end === undefined || next === end) return [];
          throw new LambentError(
            "invalid",
            "The rows changed between being counted and being numbered. Call cache() before zipWithIndex().",
          );
        };
        return pipe(await part(hints), (rows) => [rows.map((row) => [row, next++])], finish);
      },
    });
    return this.impl.derive(node);
  }

  /** Gives each row a number of its own, with gaps, and needs no extra pass. */
  zipWithUniqueId(): Dataset<[T, number]> {
    const node = new NarrowNode<number>(this.impl.operation("zipWithUniqueId"), [this.impl.node], {
      arrange: ([parent]) => ({ ...oneToOne([parent]), data: () => parent.count }),
      async compute([part], { index, data: count }, _task, hints) {
        let position = 0;
        return pipe(await part(hints), (rows) => [rows.map((row) => [row, position++ * count + index])]);
      },
    });
    return this.impl.derive(node);
  }
}

function zipped(operation: Operation, parents: Node[], fn: ZipFunction, keepsPartitioner: boolean): Node {
  return new NarrowNode(operation, parents, {
    traits: [fn],
    partitioner: keepsPartitioner ? parents[0].partitioner : undefined,
    arrange(layouts) {
      const counts = layouts.map((layout) => layout.count);
      if (counts.every((count) => count === counts[0])) return oneToOne(layouts);
      const problem = `${operation.name} needs datasets with the same number of partitions, but they have ${counts.join(" and ")}.`;
      throw new LambentError("invalid", `${problem} Give each the same partition count.`);
    },
    async compute(parts, _split, task, hints) {
      const iterators: It<unknown>[] = [];
      for (const part of parts) iterators.push(await iteratorOver(await part({ sync: true }), task));
      return returnedRows(operation.name, fn(...iterators), fn === pairUp ? undefined : task.copier, hints.rows);
    },
  });
}

function* pairUp(left: It<unknown>, right: It<unknown>): Iterable<[unknown, unknown]> {
  for (let [a, b] = [left.next(), right.next()]; !a.done || !b.done; a = left.next(), b = right.next()) {
    if (a.done || b.done) {
      throw new LambentError(
        "invalid",
        "zip needs the same number of rows in each partition. Otherwise use zipWithIndex on both, and join.",
      );
    }
    yield [a.value, b.value];
  }
}
