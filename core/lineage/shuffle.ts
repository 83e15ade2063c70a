import { readFrames } from "../blocks/block-reader.ts";
import type { Range } from "../blocks/read-ahead.ts";
import { indexes, sum } from "../flow/numbers.ts";
import { relayGrid, sliceOf } from "../plan/sizing.ts";
import { BucketedOutput } from "../shuffle/bucketed-output.ts";
import { KeyedWriter } from "../shuffle/keyed-writer.ts";
import { ownersOf, type Router } from "../shuffle/router.ts";
import { type Layout, leafLayout } from "./layout.ts";
import type { Operation } from "./lineage.ts";
import type { Node } from "./node.ts";
import type { Outcome, Run } from "./run.ts";
import { Stage } from "./stage.ts";
import type { Task } from "./task.ts";

/** One task's object, and where each of its buckets starts. */
export interface MapOutput {
  key: string;
  offsets: Float64Array;
  bytes?: Uint8Array;
}

/** Only so many of a stage's tasks may keep their output inline, which bounds the journal. */
const MAX_INLINE_TASKS = 2048;

interface MapSide<Args> {
  buffers?: number;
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

/** One dataset's way through the store: a stage that writes it in buckets, and the reads that fetch a partition. */
export class Shuffle<Args> {
  readonly map: Stage<number[], Args>;
  readonly relay: Stage<number[]>;

  constructor(operation: Operation, input: Node, side: MapSide<Args>) {
    this.map = new Stage(operation, {
      input,
      role: "shuffle",
      buffers: side.buffers,
      async perform(task, args) {
        const router = side.router(args);
        const output = new BucketedOutput(task, router.buckets);
        const writer = new KeyedWriter(operation.name, task, router, (frame) => output.add(frame.bucket, frame.bytes));
        await side.write(task, writer, args);
        writer.flush();
        return store(output, task);
      },
    });
    this.relay = new Stage(operation, { role: "relay", perform: relay });
  }

  /** The outputs that hold anything, in the order of their tasks. */
  async write(run: Run, input: Layout, args: Args): Promise<MapOutput[]> {
    return (await run.tasks(this.map, input, { args })).flatMap((outcome) => outputOf(outcome) ?? []);
  }

  /**
   * For each partition, the ranges that hold it, in the order of the map tasks. Partition `i` is the buckets from
   * `starts[i]` on, and `readers` tasks will read it.
   */
  async reads(run: Run, maps: MapOutput[], starts: number[], readers = 1): Promise<(partition: number) => Range[]> {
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
    const relayed = (await run.tasks(this.relay, layout)).map(outputOf);
    const firsts = band.map(({ start }) => start);
    const bandOf = ownersOf(firsts, starts.length);
    return (partition) => {
      const index = bandOf[partition];
      const outputs = relayed.slice(index * batches, (index + 1) * batches).filter((each) => each !== undefined);
      return rangesOf(outputs, partition - firsts[index], partition - firsts[index] + 1);
    };
  }
}

/** The bytes in each bucket, over all the outputs. */
export function bucketSizes(outputs: MapOutput[], buckets: number): number[] {
  const sizes = new Array<number>(buckets).fill(0);
  for (const { offsets } of outputs) for (let i = 0; i < buckets; i++) sizes[i] += offsets[i + 1] - offsets[i];
  return sizes;
}

export function totalSize(outputs: MapOutput[]): number {
  return sum(outputs.map(({ offsets }) => offsets[offsets.length - 1]));
}

export function outputOf({ value: sizes, block }: Outcome<number[]>): MapOutput | undefined {
  if (!block) return undefined;
  const offsets = new Float64Array(sizes.length + 1);
  for (let i = 0; i < sizes.length; i++) offsets[i + 1] = offsets[i] + sizes[i];
  return { key: block.key, offsets, bytes: block.bytes };
}

/** Neighbouring buckets are one read, and empty ones none. */
export function rangesOf(outputs: MapOutput[], from: number, to: number): Range[] {
  return outputs
    .filter(({ offsets }) => offsets[to] > offsets[from])
    .map(({ key, offsets, bytes }) => {
      const [start, end] = [offsets[from], offsets[to]];
      return bytes ? { key, start, end, bytes: bytes.subarray(start, end) } : { key, start, end };
    });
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
