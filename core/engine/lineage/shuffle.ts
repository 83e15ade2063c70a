import { indexes, sum } from "../../base/streams/numbers.ts";
import { readFrames } from "../blocks/block-reader.ts";
import type { Range } from "../blocks/read-ahead.ts";
import { bandWidthFor, relayBatches, relayGrid, sliceOf } from "../planning/sizing.ts";
import { BucketedOutput } from "../shuffle/bucketed-output.ts";
import { KeyedWriter } from "../shuffle/keyed-writer.ts";
import { ownersOf, type Router } from "../shuffle/router.ts";
import { type Layout, leafLayout } from "./layout.ts";
import type { Operation } from "./lineage.ts";
import { bucketSizes, type MapOutput, outputOf, rangesOf } from "./map-outputs.ts";
import type { Node } from "./node.ts";
import type { Run } from "./run.ts";
import { Stage } from "./stage.ts";
import type { Task } from "./task.ts";

/** Only so many of a stage's tasks may keep their output inline, which bounds the journal. */
const MAX_INLINE_TASKS = 2048;

interface MapSide<Args> {
  buffers?: number;
  /** For the plan. */
  output(): string;
  router(args: Args): Router;
  /** Puts the task's input into `writer`. */
  write(task: Task, writer: KeyedWriter, args: Args): Promise<void>;
}

/** The work of one relay task. Partition `i` of its band is the buckets from `starts[i]` on. */
interface Relay {
  ranges: Range[];
  starts: number[];
  end: number;
}

/** What the map tasks of a shuffle have written. */
export interface Written {
  /** The bytes in each bucket. */
  sizes: number[];
  /**
   * For each partition, the ranges that hold it, each bucket's in the order of the map tasks. Partition `i` is the
   * buckets from `starts[i]` on, and `readers` tasks will read it.
   */
  reads(starts: number[], readers?: number): Promise<(partition: number) => Range[]>;
}

/** With `bandWidth`, a map task reports one size for each run of that many buckets. */
type MapArgs<Args> = Args & { bandWidth?: number };

/** One dataset's way through the store: a stage that writes it in buckets, and the reads that fetch a partition. */
export class Shuffle<Args extends object> {
  readonly map: Stage<number[], MapArgs<Args>>;
  readonly relay: Stage<number[]>;

  constructor(operation: Operation, input: Node, side: MapSide<Args>) {
    this.map = new Stage(operation, {
      input,
      role: "shuffle",
      shuffles: true,
      output: side.output,
      buffers: side.buffers,
      async perform(task, args) {
        const router = side.router(args);
        const output = new BucketedOutput(task, router.buckets);
        const writer = new KeyedWriter(operation.name, task, router, (frame) => output.add(frame.bucket, frame.bytes));
        await side.write(task, writer, args);
        writer.flush();
        const [sizes, width] = [await store(output, task), args.bandWidth];
        if (!width) return sizes;
        return indexes(Math.ceil(sizes.length / width)).map((band) =>
          sum(sizes.slice(band * width, (band + 1) * width)),
        );
      },
    });
    this.relay = new Stage(operation, { role: "relay", shuffles: true, perform: relay });
  }

  /** `buckets` is how many the router for `args` has. */
  async write(run: Run, input: Layout, args: Args, buckets: number): Promise<Written> {
    const bandWidth = bandWidthFor(input.count, buckets);
    const outputs = await run.tasks(this.map, input, { args: { ...args, bandWidth }, keep: outputOf });
    const maps = outputs.filter((output) => output !== undefined);
    if (bandWidth) return this.relayedByBand(run, maps, buckets, bandWidth);
    return { sizes: bucketSizes(maps, buckets), reads: (starts, readers) => this.reads(run, maps, starts, readers) };
  }

  /** For a shuffle too wide for the coordinator to hold every map's offsets. Only relays tell the size of each bucket. */
  private async relayedByBand(run: Run, maps: MapOutput[], buckets: number, width: number): Promise<Written> {
    const bands = indexes(Math.ceil(buckets / width));
    const widthOf = (band: number): number => Math.min(width, buckets - band * width);
    const batches = bands.flatMap((band) =>
      relayBatches(maps.map(({ offsets }) => offsets[band + 1] - offsets[band])).map((batch) => ({ band, ...batch })),
    );
    const layout = leafLayout(-1, batches.length, 0, (index): Relay => {
      const { band, start, end } = batches[index];
      const ranges = rangesOf(maps.slice(start, end), band, band + 1);
      return { ranges, starts: indexes(widthOf(band), band * width), end: band * width + widthOf(band) };
    });
    const relayed = bands.map((): MapOutput[] => []);
    for (const [i, output] of (await run.tasks(this.relay, layout, { keep: outputOf })).entries())
      if (output) relayed[batches[i].band].push(output);
    const rangesBetween = (from: number, to: number): Range[] =>
      bands
        .slice(Math.floor(from / width), Math.ceil(to / width))
        .flatMap((band) =>
          rangesOf(relayed[band], Math.max(from - band * width, 0), Math.min(to - band * width, widthOf(band))),
        );
    return {
      sizes: bands.flatMap((band) => bucketSizes(relayed[band], widthOf(band))),
      reads: async (starts) => (partition) => rangesBetween(starts[partition], starts[partition + 1] ?? buckets),
    };
  }

  private async reads(
    run: Run,
    maps: MapOutput[],
    starts: number[],
    readers = 1,
  ): Promise<(partition: number) => Range[]> {
    const edges = [...starts, (maps[0]?.offsets.length ?? 1) - 1];
    const direct = (partition: number): Range[] => rangesOf(maps, edges[partition], edges[partition + 1]);
    const stored = maps.filter(({ bytes }) => !bytes);
    const readsOf = ({ offsets }: MapOutput): number =>
      starts.filter((start, i) => offsets[edges[i + 1]] > offsets[start]).length;
    const reads = readers * sum(stored.map(readsOf));
    const grid = relayGrid(maps.length, starts.length, reads, run.settings);
    if (!grid) return direct;

    const { batches, bands } = grid;
    const band = indexes(bands).map((index) => sliceOf(starts.length, bands, index));
    const layout = leafLayout(-1, batches * bands, 0, (index): Relay => {
      const { start, end } = band[Math.floor(index / batches)];
      const batch = sliceOf(maps.length, batches, index % batches);
      const ranges = rangesOf(maps.slice(batch.start, batch.end), edges[start], edges[end]);
      return { ranges, starts: edges.slice(start, end), end: edges[end] };
    });
    const relayed = await run.tasks(this.relay, layout, { keep: outputOf });
    const firsts = band.map(({ start }) => start);
    const bandOf = ownersOf(firsts, starts.length);
    return (partition) => {
      const index = bandOf[partition];
      const outputs = relayed.slice(index * batches, (index + 1) * batches).filter((each) => each !== undefined);
      return rangesOf(outputs, partition - firsts[index], partition - firsts[index] + 1);
    };
  }
}

/** Regroups frames by partition without opening them. */
async function relay(task: Task): Promise<number[]> {
  const { ranges, starts, end } = task.split.data as Relay;
  const owners = ownersOf(starts, end);
  const output = new BucketedOutput(task, starts.length);
  for await (const frame of readFrames(task.blocks, ranges, task)) output.add(owners[frame.bucket], frame.bytes);
  return store(output, task);
}

async function store(output: BucketedOutput, task: Task): Promise<number[]> {
  const { sizes } = output;
  const size = sum(sizes);
  // A trip through the store takes far longer than carrying a few kilobytes.
  const inline = size <= task.settings["shuffle.inlineBytes"] && task.partition < MAX_INLINE_TASKS;
  if (size > 0 && inline) task.inlineBlock(Buffer.concat([...output.chunks()]));
  else if (size > 0) await task.writeBlock(output.chunks());
  return sizes;
}
