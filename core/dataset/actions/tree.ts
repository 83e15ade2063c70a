import { expectArgument } from "../../base/errors/arguments.ts";
import { expectSynchronous } from "../../base/errors/options.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { NarrowNode } from "../../engine/lineage/narrow-node.ts";
import type { Dataset } from "../dataset.ts";
import type { DatasetImpl } from "../dataset-impl.ts";
import { asFold, type Known, type Merge, type Reducer, type Tupled, type Widen } from "../types.ts";
import { emptyError } from "./collect.ts";
import { adding, foldRows, merging, owning, widened } from "./folding.ts";

/** Actions that merge the totals of partitions on workers, level by level. */
export class TreeActions<T> {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** `aggregate`, with the partitions' totals merged on workers in up to `depth` levels. For large totals. */
  async treeAggregate<Z>(
    zero: Tupled<Z>,
    add: (total: Z, row: T) => Tupled<Z>,
    merge: (a: Z, b: Z) => Tupled<Z>,
    depth = 2,
  ): Promise<Z> {
    return this.inTree(
      this.impl.operation("treeAggregate", zero, add, merge),
      ...asFold<Z, T>(zero, add, merge),
      depth,
    );
  }

  /** `reduce`, with partitions' results merged on workers in `depth` levels, and not all in the driver. */
  treeReduce<U>(this: Known<Dataset<U>, U>, fn: Reducer<U>, depth?: number): Promise<Widen<U>>;
  treeReduce<U>(this: Dataset<U>, fn: Merge<U>, depth?: number): Promise<U>;
  async treeReduce<U>(this: Dataset<U>, fn: Reducer<U>, depth = 2): Promise<Widen<U>> {
    expectSynchronous("treeReduce", fn);
    const merge = fn as Merge<Widen<U>>;
    const operation = this.impl.operation("treeReduce", fn);
    const add = owning(operation, adding(merge), fn);
    const total = await widened(this).inTree(operation, [], add, merging(merge), depth);
    if (total.length === 0) throw emptyError("treeReduce");
    return total[0];
  }

  /** @internal The levels are Spark's, so a zero that is not neutral counts as often as there. */
  async inTree<Z>(
    operation: Operation,
    zero: Z,
    add: (total: Z, row: T) => Z,
    merge: (a: Z, b: Z) => Z,
    depth: number,
  ): Promise<Z> {
    expectArgument(Number.isInteger(depth) && depth >= 1, operation.name, "a depth of 1 or more", depth);
    for (const fn of [add, merge]) expectSynchronous(operation.name, fn);
    const fresh = operation.lineage.codec.copier(zero);
    let totals: Dataset<Z> = this.impl.derive(
      new NarrowNode(operation, [this.impl.node], {
        compute: async ([part]) => [[await foldRows(await part<T>(), fresh(), owning(operation, add))]],
      }),
    );
    let count = await totals.countPartitions(operation);
    const scale = Math.max(Math.ceil(count ** (1 / depth)), 2);
    while (count > scale + Math.ceil(count / scale)) {
      count = Math.floor(count / scale);
      const groups = count;
      const keyed = totals.overPartitions(operation, (index, rows) =>
        Array.from(rows, (total) => [index % groups, total]),
      );
      totals = keyed.fromZero(operation, zero, merge, merge, groups).impl.perRecord(operation, "values");
    }
    return totals.aggregated(operation, zero, merge, merge);
  }
}
