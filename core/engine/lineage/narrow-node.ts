import { type Batches, concat } from "../../base/streams/flow.ts";
import { type Composition, compose, type Layout, type Split } from "./layout.ts";
import type { Operation } from "./lineage.ts";
import { Node } from "./node.ts";
import type { Partitioning } from "./partitioner.ts";
import type { Run } from "./run.ts";
import type { ReadHints, Task } from "./task.ts";

/** Opens one of the partitions that a partition is made from. */
export type Part = <T = unknown>(hints?: ReadHints) => Promise<Batches<T>>;

export interface Narrow<Data = undefined> {
  traits?: unknown[];
  partitioner?: Partitioning;
  /** It runs something of the user's that is not among its operation's arguments, such as a program. */
  isCostly?: boolean;
  /**
   * Says which of the parents' partitions make each partition. Left out, partition `i` is made from partition `i` of
   * every parent.
   */
  arrange?(parents: Layout[], run: Run): Composition | Promise<Composition>;
  /** Left out, the parts are read one after another. */
  compute?(parts: Part[], split: Split<Data>, task: Task, hints: ReadHints): Promise<Batches<unknown>>;
}

/** Partition `i` of every parent makes partition `i`. */
export function oneToOne(parents: Layout[]): Composition {
  return {
    count: parents[0].count,
    parts: (partition) => parents.map((_, parent) => [parent, partition]),
    placement: parents[0].placement,
    together: true,
  };
}

/** A dataset whose partitions are made from whole partitions of its parents, with no shuffle. */
export class NarrowNode<Data = undefined> extends Node {
  constructor(
    operation: Operation,
    parents: readonly Node[],
    private readonly narrow: Narrow<Data>,
  ) {
    super(operation, parents, narrow.traits);
    this.partitioner = narrow.partitioner;
  }

  override get callsUsersCode(): boolean {
    return this.narrow.isCostly ?? super.callsUsersCode;
  }

  async layout(run: Run): Promise<Layout> {
    const parents = await this.parentLayouts(run);
    const composition = await (this.narrow.arrange ?? oneToOne)(parents, run);
    return compose(this, parents, { ...composition, placement: this.partitioner && composition.placement });
  }

  open(split: Split, task: Task, hints: ReadHints): Promise<Batches<unknown>> {
    const parts = (split.parents ?? []).map(
      ([parent, part]): Part =>
        (wish = {}) =>
          task.open(this.parents[parent], part, wish),
    );
    if (this.narrow.compute) return this.narrow.compute(parts, split as Split<Data>, task, hints);
    const openers = parts.map((part) => () => part(hints));
    return concat(openers, hints.sync ?? false);
  }
}
