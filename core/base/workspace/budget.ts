const MB = 1 << 20;
/** Node itself, the young generation and the job's code. */
const BASELINE_MB = 128;

/** How a task's share of a worker's memory is divided, in bytes. The rest is left to the user's code and garbage. */
export interface Budget {
  /** For each sorter or combiner. */
  buffer: number;
  /** For each spool of blocks on their way out, each large group, and reads under way. */
  transfer: number;
}

/** `buffers` is how many sorters and combiners the task runs at once; `forced` overrides the total, to force spills. */
export function budgetFor(memoryMb: number, buffers: number, forced?: number): Budget {
  const total = forced ?? Math.min(Math.max((memoryMb - BASELINE_MB) * 0.4, 8) * MB, 1024 * MB);
  return { buffer: Math.ceil(total / Math.max(buffers, 1)), transfer: Math.ceil(Math.min(total / 8, 64 * MB)) };
}

/** The options that hold a Node process's heap to what `memoryMb` leaves beside its buffers. */
export function heapOptions(memoryMb: number): string[] {
  const young = memoryMb < 512 ? 4 : 16;
  return [
    `--max-old-space-size=${Math.round(Math.max((memoryMb - 96) * 0.8, 48))}`,
    `--max-semi-space-size=${young}`,
    `--min-semi-space-size=${young}`,
    // Little of the heap is live, so V8 would otherwise mark it all again after every few megabytes of garbage.
    ...(memoryMb < 512 ? [] : ["--heap-growing-percent=400"]),
  ];
}

/** What a warm worker may keep of cached partitions and broadcasts. */
export function warmBytesFor(memoryMb: number): number {
  return Math.max((memoryMb - BASELINE_MB) * 0.15, 0) * MB;
}
