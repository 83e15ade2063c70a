import { describeBytes } from "../../../base/errors/describe.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { sum } from "../../../base/streams/numbers.ts";
import type { Task } from "../../../engine/lineage/task.ts";

/** What a builder has, once its node is up. */
export interface Capacity {
  diskBytes: number;
  timeMs: number;
  cores: number;
  /** How many shards share the disk at once. */
  builders: number;
}

/** The sorted documents, the index, room to merge it, and its snapshot. */
const DISK_FACTOR = 4;
/** More than a core indexes of even the plainest documents, so only the hopeless are refused unstarted. */
const BEST_BYTES_PER_MS = 20_000;
const MORE_TIME = "or build on a machine of your own, where there is no time limit";

export function timeLeftMs({ deadline = Infinity }: Task): number {
  return deadline - Date.now();
}

/** Refuses shards, given as the bytes of their documents, that cannot be built. */
export function checkCapacity(sizes: number[], { diskBytes, timeMs, cores, builders }: Capacity): void {
  const largest = sizes.toSorted((a, b) => b - a).slice(0, builders);
  const refuse = (problem: string, excess: number, otherwise: string): LambentError => {
    const isSkewed = largest[0] > (2 * sum(sizes)) / sizes.length;
    const remedy = isSkewed ? "Route by a field whose values are spread more evenly" : moreShards(sizes.length, excess);
    const shard = `Shard ${sizes.indexOf(largest[0])} has ${describeBytes(largest[0])} of documents`;
    return new LambentError("limit", `${shard}, and ${problem}. ${remedy}, ${otherwise}.`);
  };
  const disk = DISK_FACTOR * sum(largest);
  if (disk > diskBytes) {
    const what = largest.length > 1 ? `building ${largest.length} shards at once` : "building it";
    throw refuse(
      `${what} needs about ${describeBytes(disk)} of disk where ${describeBytes(diskBytes)} is free`,
      disk / diskBytes,
      `${largest.length > 1 ? "use fewer workers, " : ""}or give the builder more disk ($TMPDIR, on your own machine)`,
    );
  }
  const ms = largest[0] / (BEST_BYTES_PER_MS * cores);
  // Most documents take several times the best.
  if (ms > timeMs) throw refuse(`a builder cannot index that in its ${seconds(timeMs)}`, (4 * ms) / timeMs, MORE_TIME);
}

/**
 * Gives a function to call as documents are indexed. It throws as soon as the pace shows that the task would be cut
 * off. The first fifth of the time is not judged, and its first half not measured: the JVM is still compiling.
 */
export function paceKeeper(total: number, shards: number, timeLeft: () => number): (done: number) => void {
  const allowed = timeLeft();
  let mark: { done: number; left: number } | undefined;
  return (done) => {
    const left = timeLeft();
    if (left < allowed * 0.9) mark ??= { done, left };
    if (!mark || mark.left - left < allowed * 0.1 || done === mark.done) return;
    const needed = ((total - done) * (mark.left - left)) / (done - mark.done);
    if (needed <= left) return;
    const whole = needed + allowed - left;
    const problem = `At its pace this shard of ${total} documents would take ${seconds(whole)}, and a builder has ${seconds(allowed)}`;
    throw new LambentError("limit", `${problem}. ${moreShards(shards, whole / allowed)}, ${MORE_TIME}.`);
  };
}

function moreShards(shards: number, excess: number): string {
  return `Use at least ${Math.ceil(shards * excess * 1.25)} shards`;
}

function seconds(ms: number): string {
  return `${Math.round(ms / 1000)} s`;
}
