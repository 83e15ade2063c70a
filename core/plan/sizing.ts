import { MAX_PARTITIONS } from "../errors/arguments.ts";
import { budgetFor } from "../memory/budget.ts";
import type { Settings } from "./settings.ts";

/* The decisions that follow from sizes. They are pure, so a coordinator that takes over makes the same ones. */

/** Below this a partition is not worth a task of its own. */
const SMALLEST_SHARE = 1 << 20;
/** Up to this many partitions, small data keeps the count it had, as in Spark. */
const FEW_PARTITIONS = 8;
const SKEW_FACTOR = 4;

export const sum = (numbers: Iterable<number>): number => [...numbers].reduce((a, b) => a + b, 0);

/** How many partitions `bytes` deserve: whole waves of workers, none larger than `largest`, none tiny. */
export function partitionsFor(bytes: number, largest: number, { parallelism }: Settings): number {
  const needed = Math.ceil(bytes / largest);
  const inWaves = Math.ceil(needed / parallelism) * parallelism;
  return Math.min(Math.max(needed, Math.min(inWaves, Math.floor(bytes / SMALLEST_SHARE)), 1), MAX_PARTITIONS);
}

/** How finely map tasks cut their output when the partition count is open. Neighbours are merged once measured. */
export function bucketsFor(maps: number, estimatedBytes: number, settings: Settings): number {
  const expected = partitionsFor(estimatedBytes, settings["shuffle.partitionBytes"], settings);
  const coarsest = Math.max(maps, expected, Math.min(settings.parallelism, 64));
  return Math.min(coarsest <= 256 ? coarsest * 4 : Math.max(coarsest, 1024), MAX_PARTITIONS);
}

/** Groups neighbouring buckets into partitions of even size, and answers the first bucket of each. */
export function mergeBuckets(sizes: readonly number[], maps: number, settings: Settings): number[] {
  let left = sum(sizes);
  const wanted = partitionsFor(left, settings["shuffle.partitionBytes"], settings);
  const count = Math.min(Math.max(wanted, maps <= FEW_PARTITIONS ? maps : 1), sizes.length);
  const starts = [0];
  let filled = 0;
  for (const [bucket, size] of sizes.entries()) {
    const toOpen = count - starts.length;
    const full = filled > 0 && filled + size / 2 > (filled + left) / (toOpen + 1);
    if (bucket > 0 && toOpen > 0 && (full || sizes.length - bucket === toOpen)) {
      starts.push(bucket);
      filled = 0;
    }
    filled += size;
    left -= size;
  }
  return starts;
}

/** For each partition, into how many tasks to split it: 1 unless it dwarfs the median. */
export function skewPieces(sizes: readonly number[], settings: Settings): number[] {
  const median = sizes.toSorted((a, b) => a - b)[(sizes.length - 1) >> 1];
  const target = settings["shuffle.partitionBytes"];
  return sizes.map((size) => (size > target && size > SKEW_FACTOR * median ? Math.ceil(size / target) : 1));
}

/** The side of a join to measure first, in the hope of broadcasting it. A side kept whole by an outer join cannot be. */
export function broadcastCandidate(estimates: readonly number[], outer: readonly boolean[]): number | undefined {
  const small = estimates[0] < estimates[1] ? 0 : 1;
  return outer[small] ? undefined : small;
}

export function shouldBroadcast(measured: number, otherEstimate: number, settings: Settings): boolean {
  // Its hash table takes several times the room of its rows.
  const room = budgetFor(settings.memoryMb, 8, settings["task.bufferBytes"]).buffer;
  const limit = Math.min(settings["join.broadcastBytes"], room);
  return limit > 0 && measured <= limit && otherEstimate >= Math.max(SKEW_FACTOR * measured, limit / 32);
}

/**
 * The grid of relay tasks for a shuffle too wide to read directly: each gathers one band of partitions from one batch
 * of maps. Reads fall from maps × partitions to about maps × √partitions + partitions × √maps.
 */
export function relayGrid(
  maps: number,
  partitions: number,
  reads: number,
  settings: Settings,
): { batches: number; bands: number } | undefined {
  const [batches, bands] = [maps, partitions].map((count) => Math.ceil(Math.sqrt(count)));
  const relayed = maps * bands + (reads / maps) * batches;
  return reads > settings["shuffle.maxDirectReads"] && relayed < reads ? { batches, bands } : undefined;
}

/** Slice `index` of `length` items cut into `count`, as Spark cuts them: from `start` up to `end`. */
export function sliceOf(length: number, count: number, index: number): { start: number; end: number } {
  const cut = (at: number): number =>
    at * length <= Number.MAX_SAFE_INTEGER / 2
      ? Math.floor((at * length) / count)
      : Number((BigInt(at) * BigInt(length)) / BigInt(count));
  return { start: cut(index), end: cut(index + 1) };
}

export function indexes(count: number, from = 0): number[] {
  return Array.from({ length: count }, (_, i) => from + i);
}
