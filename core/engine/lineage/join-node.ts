import type { Batches } from "../../base/streams/flow.ts";
import { indexes, sum } from "../../base/streams/numbers.ts";
import type { Range } from "../blocks/read-ahead.ts";
import { broadcastCandidate, shouldBroadcast, skewPieces } from "../planning/sizing.ts";
import { outputFor } from "../planning/stage-plan.ts";
import { hashJoin, mergeJoin, type Outer } from "../shuffle/joins.ts";
import { type Exchanged, KeyedNode, type KeyedSplit, type Target } from "./keyed-node.ts";
import { compose, type Layout, type Split } from "./layout.ts";
import type { Operation } from "./lineage.ts";
import type { Node } from "./node.ts";
import { MeasuredPartitioner, type Partitioning } from "./partitioner.ts";
import type { Run } from "./run.ts";
import type { ReadHints, Task } from "./task.ts";

const sizeOf = (ranges: Range[] = []): number => sum(ranges.map(({ start, end }) => end - start));

/**
 * A join. When its partition count is open it broadcasts a small side, and splits a partition that a hot key has made
 * huge. Either leaves a key in several partitions, so the layout then claims no placement.
 */
export class JoinNode extends KeyedNode {
  constructor(
    operation: Operation,
    parents: [Node, Node],
    private readonly outer: Outer,
    partitioner?: Partitioning,
  ) {
    super(operation, parents, { partitioner, reducer: mergeJoin(outer) });
  }

  override async layout(run: Run): Promise<Layout> {
    const parents = await this.parentLayouts(run);
    const target = await this.place(run, parents);
    const broadcast = target.open && (await this.tryBroadcast(run, parents, target));
    if (broadcast) return broadcast;
    const exchanged = await this.exchange(run, parents, target);
    return (target.open && this.trySplitting(run, exchanged)) || this.arrange(exchanged);
  }

  override shuffleFrom(parent: number): string | undefined {
    const way = super.shuffleFrom(parent);
    const isOpen = this.target instanceof MeasuredPartitioner && this.target.owner === this;
    return way && isOpen ? `${way}, unless one side is broadcast,` : way;
  }

  /** Either parent may be computed in the join's own tasks, if the other side turns out small enough to broadcast. */
  override mayCompute(): boolean {
    return true;
  }

  override open(split: Split, task: Task, hints: ReadHints): Promise<Batches<unknown>> {
    const { broadcast } = split.data as KeyedSplit;
    if (broadcast === undefined) return super.open(split, task, hints);
    return hashJoin(broadcast, this.outer)(this.inputs(split, task, hints), task, this.operation.name);
  }

  /** The small side is written as for a shuffle, so nothing is lost if it turns out to be large. */
  private async tryBroadcast(run: Run, parents: Layout[], { placement }: Target): Promise<Layout | undefined> {
    const estimates = parents.map((parent) => parent.bytes);
    const small = broadcastCandidate(estimates, this.outer);
    if (small === undefined) return undefined;
    const large = 1 - small;
    if (!shouldBroadcast(0, estimates[large], run.settings)) return undefined;
    const written = await this.shuffles[small].write(run, parents[small], placement, placement.count);
    if (!shouldBroadcast(sum(written.sizes), estimates[large], run.settings)) return undefined;

    run.revise(this.shuffles[small].map, outputFor(this, "broadcast"));
    const { count } = parents[large];
    const ranges = (await written.reads([0], count))(0);
    const data: KeyedSplit = {
      sides: parents.map((_, side) => (side === small ? ranges : undefined)),
      broadcast: small,
    };
    return compose(this, parents.with(small, undefined as never), {
      count,
      buffers: 1,
      parts: (partition) => [[large, partition]],
      data: () => data,
    });
  }

  /** Each piece has some of the heavy side's map outputs, and all of the other side. */
  private trySplitting(run: Run, { placement, reads, bytes }: Exchanged): Layout | undefined {
    const sidesOf = (partition: number): Range[][] => reads.map((read) => read?.(partition) ?? []);
    const sizes = indexes(placement.count).map((partition) => sum(sidesOf(partition).map(sizeOf)));
    const pieces = skewPieces(sizes, run.settings).flatMap((count, partition): (() => Range[][])[] => {
      const whole = [() => sidesOf(partition)];
      if (count === 1) return whole;
      const sides = sidesOf(partition);
      const heavy = sizeOf(sides[0]) >= sizeOf(sides[1]) ? 0 : 1;
      // If the repeated side is the outer one, its unmatched rows would come out once for each piece. So the partition
      // stays whole.
      if (this.outer[1 - heavy]) return whole;
      return shareOut(sides[heavy], count).map((ranges) => () => sides.with(heavy, ranges));
    });
    if (pieces.length === placement.count) return undefined;
    const way = `${this.describeShuffle()}, with hot keys split over ${pieces.length} tasks`;
    for (const { map } of this.shuffles) run.revise(map, outputFor(this, way));
    const data = (piece: number): KeyedSplit => ({ sides: pieces[piece]() });
    return compose(this, [], { count: pieces.length, bytes, buffers: 1, parts: () => [], data });
  }
}

/** Cuts ranges, in order, into at most `count` lists of about equal size. */
function shareOut(ranges: Range[], count: number): Range[][] {
  const total = sizeOf(ranges);
  const shares: Range[][] = indexes(count).map(() => []);
  let before = 0;
  for (const range of ranges) {
    const size = range.end - range.start;
    shares[Math.floor(((before + size / 2) / total) * count)].push(range);
    before += size;
  }
  return shares.filter((share) => share.length > 0);
}
