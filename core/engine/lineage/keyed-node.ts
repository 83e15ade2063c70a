import type { Batches } from "../../base/streams/flow.ts";
import { indexes, sum } from "../../base/streams/numbers.ts";
import { budgetFor } from "../../base/workspace/budget.ts";
import { openFrames, readFrames } from "../blocks/block-reader.ts";
import type { Range } from "../blocks/read-ahead.ts";
import { bucketsFor, mergeBuckets } from "../planning/sizing.ts";
import { outputFor } from "../planning/stage-plan.ts";
import { type Aggregator, Combiner } from "../shuffle/combiner.ts";
import type { KeyedWriter } from "../shuffle/keyed-writer.ts";
import type { KeyedInput, PartitionReducer } from "../shuffle/reducers.ts";
import { mergedPlacement, type Placement, type Router, routerFor } from "../shuffle/router.ts";
import { compose, type Layout, type Split } from "./layout.ts";
import type { Operation } from "./lineage.ts";
import { Node } from "./node.ts";
import {
  describePartitioning,
  inheritedPartitioning,
  MeasuredPartitioner,
  type Partitioner,
  type Partitioning,
  placementOf,
  samePartitioning,
  samePlacement,
} from "./partitioner.ts";
import type { Run } from "./run.ts";
import { Shuffle } from "./shuffle.ts";
import type { Stage } from "./stage.ts";
import type { ReadHints, Task } from "./task.ts";

interface Keyed {
  /** Left out, it is inherited from the parents or else measured. */
  partitioner?: Partitioning;
  reducer: PartitionReducer;
  /** Combines before the shuffle. */
  aggregator?: Aggregator;
  /** The reducer hands rows on as they arrive. */
  streams?: boolean;
  /** The reducer makes one row of all the values of a key. */
  groups?: boolean;
  /** The user will see the order of the keys. */
  sorts?: boolean;
  descending?: boolean;
  traits?: unknown[];
}

/** For each side its ranges of shuffle blocks, or undefined if it is one of the split's parents. */
export interface KeyedSplit {
  sides: (Range[] | undefined)[];
  /** The side that every partition reads in full. */
  broadcast?: number;
}

/** Where keys are to go. If `open`, these are buckets that will be merged once they are measured. */
export interface Target {
  placement: Placement;
  open: boolean;
}

/** What has been shuffled, and where the partitions are. */
export interface Exchanged {
  placement: Placement;
  /** The parents that were not shuffled. */
  local: (Layout | undefined)[];
  reads: (((partition: number) => Range[]) | undefined)[];
  bytes: number;
  largestBucket: number;
}

/** A dataset that brings equal keys of its parents together, shuffling each parent that is not in place already. */
export class KeyedNode extends Node {
  protected readonly target: Partitioning;
  protected readonly shuffles: Shuffle<Placement>[];

  constructor(
    operation: Operation,
    parents: readonly Node[],
    protected readonly keyed: Keyed,
    measured?: "range",
  ) {
    const { partitioner, aggregator, traits = [] } = keyed;
    super(operation, parents, [...traits, partitioner && describePartitioning(partitioner)]);
    const known = measured ? undefined : (partitioner ?? inheritedPartitioning(parents));
    this.target = known ?? new MeasuredPartitioner(measured ?? "hash", this);
    this.partitioner = this.target;
    const router = (placement: Placement): Router =>
      routerFor(placement, (key) => (this.target as Partitioner).getPartition(key));
    const write = (task: Task, writer: KeyedWriter): Promise<void> => this.write(task, writer);
    const output = (): string => outputFor(this, this.describeShuffle());
    this.shuffles = parents.map(
      (parent) => new Shuffle(operation, parent, { buffers: aggregator ? 1 : 0, router, write, output }),
    );
  }

  override get shuffleStages(): Stage<unknown, never>[] {
    return this.shuffles.flatMap(({ map, relay }) => [map, relay]);
  }

  override shuffleFrom(parent: number): string | undefined {
    return this.fits(parent) ? undefined : this.describeShuffle();
  }

  protected describeShuffle(): string {
    return `${this.keyed.aggregator ? "combine, then " : ""}shuffle by ${describePartitioning(this.target)}`;
  }

  override get callsUsersCode(): boolean {
    return this.keyed.aggregator !== undefined && super.callsUsersCode;
  }

  async layout(run: Run): Promise<Layout> {
    const parents = await this.parentLayouts(run);
    const exchanged = await this.exchange(run, parents, await this.place(run, parents));
    const { buffer } = budgetFor(run.settings.memoryMb, 8);
    return { ...this.arrange(exchanged), hugeRows: this.keyed.groups && exchanged.largestBucket > buffer };
  }

  open(split: Split, task: Task, hints: ReadHints): Promise<Batches<unknown>> {
    return this.keyed.reducer(this.inputs(split, task, this.keyed.streams ? hints : {}), task, this.operation.name);
  }

  protected async place(run: Run, parents: Layout[]): Promise<Target> {
    const largest = Math.max(...parents.map((parent) => parent.count));
    const placement = await this.knownPlacement(run, parents);
    // As in Spark, an inherited partitioning is given up if it would squeeze an input ten times its size.
    if (placement && (this.keyed.partitioner || placement.count * 10 > largest)) return { placement, open: false };

    const buckets = bucketsFor(largest, sum(parents.map((parent) => parent.bytes)), run.settings);
    return {
      placement: { kind: "spread", id: this.id, count: buckets, buckets, starts: indexes(buckets) },
      open: true,
    };
  }

  protected async exchange(run: Run, parents: Layout[], { placement, open }: Target): Promise<Exchanged> {
    const local = parents.map((each, i) =>
      this.fits(i) && samePlacement(each.placement, placement) ? each : undefined,
    );
    const outputs = await Promise.all(
      parents.map((parent, i) =>
        local[i] ? undefined : this.shuffles[i].write(run, parent, placement, placement.count),
      ),
    );
    const maps = Math.max(...parents.map((parent) => parent.count));
    const sizes = indexes(placement.count).map((bucket) => sum(outputs.map((written) => written?.sizes[bucket] ?? 0)));
    const localBytes = sum(local.map((parent) => parent?.bytes ?? 0));
    const starts = open ? mergeBuckets(sizes, maps, run.settings) : indexes(placement.count);
    return {
      placement: open ? mergedPlacement(placement, starts) : placement,
      local,
      reads: await Promise.all(outputs.map((written) => written?.reads(starts))),
      bytes: sum(sizes) + localBytes,
      largestBucket: sizes.reduce((a, b) => Math.max(a, b), 0) + localBytes,
    };
  }

  protected arrange({ placement, local, reads, bytes }: Exchanged): Layout {
    // If a partitioner with a fixed count was given up for measured buckets, the layout must not claim to follow that
    // partitioner.
    const faithful = this.target instanceof MeasuredPartitioner || !("id" in placement);
    return compose(this, local, {
      count: placement.count,
      placement: this.partitioner && faithful ? placement : undefined,
      bytes,
      buffers: this.keyed.streams ? 0 : this.keyed.aggregator ? 2 : 1,
      parts: (partition) => local.flatMap((parent, side): [number, number][] => (parent ? [[side, partition]] : [])),
      data: (partition): KeyedSplit => ({ sides: reads.map((read) => read?.(partition)) }),
    });
  }

  protected inputs(split: Split, task: Task, hints: ReadHints): (() => Promise<KeyedInput>)[] {
    const { sides, broadcast } = split.data as KeyedSplit;
    const parts = new Map(split.parents);
    return sides.map((ranges, side) => async () => {
      if (!ranges) return { pairs: await task.open(this.parents[side], parts.get(side) as Split, hints) };
      if (side === broadcast) return { frames: readFrames(task.warmBlocks, ranges, task) };
      return { frames: await openFrames(task.blocks, ranges, task, hints.sync) };
    });
  }

  private async knownPlacement(run: Run, parents: Layout[]): Promise<Placement | undefined> {
    const { target } = this;
    if (!(target instanceof MeasuredPartitioner)) return placementOf(target);
    // A parent can carry this partitioner and still have been placed anew. So when the user asked for the partitioner,
    // its placement is taken from the dataset that measured it.
    const asked = this.keyed.partitioner && (await run.layout(target.owner)).placement;
    return asked || parents.find((parent, i) => this.fits(i) && parent.placement)?.placement;
  }

  private fits(parent: number): boolean {
    return samePartitioning(this.parents[parent].partitioner, this.target);
  }

  private async write(task: Task, writer: KeyedWriter): Promise<void> {
    const { aggregator, sorts, descending } = this.keyed;
    if (sorts) writer.expectOrder();
    const combiner = aggregator && new Combiner(this.operation.name, task, aggregator, writer);
    for await (const pairs of await task.input()) {
      if (combiner) combiner.addPairs(pairs);
      else writer.addPairs(pairs, descending);
    }
    combiner?.drain();
  }
}
