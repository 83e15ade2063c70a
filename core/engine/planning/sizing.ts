import { MAX_PARTITIONS } from "../../base/errors/arguments.ts";
import { sum } from "../../base/streams/numbers.ts";
import { budgetFor } from "../../base/workspace/budget.ts";
import type { Settings } from "./settings.ts";

/* The decisions that follow from sizes. They are pure, so a coordinator that takes over makes the same ones. */

/** Below this a partition is not worth a task of its own. */
const SMALLEST_SHARE = 1 << 20;
/** Up to this many partitions, small data keeps the count it had, as in Spark. */
const FEW_PARTITIONS = 8;
export const USUAL_BYTES = 64 << 20;
const LARGEST_BYTES = 1 << 30;
/** A shuffle's offsets grow as the square of its partitions, and its requests as their power 1.5. */
const MANY_PARTITIONS = 1024;
const SKEW_FACTOR = 4;
/** Of map tasks times buckets. Each takes the coordinator five to seven bytes. */
const MOST_OFFSETS = 2 ** 22;
const MOST_RELAY_READS = 1024;

/**
 * How many partitions `bytes` deserve: whole waves of workers, none tiny, none larger than `largest`. If the user has
 * set no such limit, partitions grow past the usual size before they grow many.
 */
export function partitionsFor(bytes: number, largest: number | undefined, { parallelism }: Settings): number {
  const many = Math.max(Math.floor(MANY_PARTITIONS / parallelism), 1) * parallelism;
  const needed = largest
    ? Math.ceil(bytes / largest)
    : Math.max(Math.min(Math.ceil(bytes / USUAL_BYTES), many), Math.ceil(bytes / LARGEST_BYTES));
  const inWaves = Math.ceil(needed / parallelism) * parallelism;
  return Math.min(Math.max(needed, Math.min(inWaves, Math.floor(bytes / SMALLEST_SHARE)), 1), MAX_PARTITIONS);
}

/** How finely map tasks cut their output when the partition count is open. Neighbours are merged once measured. */
export function bucketsFor(maps: number, estimatedBytes: number, settings: Settings): number {
  const expected = partitionsFor(estimatedBytes, settings["shuffle.partitionBytes"], settings);
  const affordable = affordableBuckets(maps);
  const coarsest = Math.max(Math.min(maps, affordable), expected, Math.min(settings.parallelism, 64));
  // A whole multiple, so that every partition can have as many buckets as the next.
  return coarsest * Math.min(Math.max(Math.floor(Math.min(2 * MANY_PARTITIONS, affordable) / coarsest), 1), 4);
}

/** The most buckets for which the coordinator can hold an offset from each of so many map tasks. */
function affordableBuckets(maps: number): number {
  return Math.max(Math.floor(MOST_OFFSETS / maps), 128);
}

/** Past that, map tasks report their buckets in bands of this many. Undefined if they can report each. */
export function bandWidthFor(maps: number, buckets: number): number | undefined {
  return buckets > affordableBuckets(maps) ? Math.ceil(Math.sqrt(buckets)) : undefined;
}

/** Cuts the map tasks into runs for one relay task each, given how many bytes each has for the band. */
export function relayBatches(sizes: readonly number[]): { start: number; end: number }[] {
  const batches: { start: number; end: number }[] = [];
  let [reads, bytes] = [MOST_RELAY_READS, 0];
  for (const [map, size] of sizes.entries()) {
    if (size === 0) continue;
    if (reads === MOST_RELAY_READS || bytes + size > LARGEST_BYTES) {
      batches.push({ start: map, end: map });
      [reads, bytes] = [0, 0];
    }
    batches[batches.length - 1].end = map + 1;
    [reads, bytes] = [reads + 1, bytes + size];
  }
  return batches;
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
  const target = settings["shuffle.partitionBytes"] ?? Math.max(USUAL_BYTES, median);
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
  const bands = Math.ceil(Math.sqrt(partitions));
  // Rounded down, so that the relays need no more waves of workers than the stages around them.
  const batches = Math.max(Math.floor(Math.sqrt(maps * partitions) / bands), 1);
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
