/* S3 serves about 5,500 reads a second. With hundreds of workers that binds sooner than their networks do. */

import { joinExtents } from "../../files/formats/parquet/footer.ts";

type Extent = { start: number; end: number };

/** For one wave of tasks together. */
const WAVE_REQUESTS = 40_000;
const WIDEST_GAP = 8 << 20;

/** How many stretches a task that reads so many files should fetch of each. */
export function requestsPerFile(workers: number, files: number): number {
  return Math.ceil(WAVE_REQUESTS / workers / files);
}

/** Fetches the narrowest gaps between the extents too, until no more than `most` stretches are left. */
export function fewerExtents(extents: Extent[], most: number): Extent[] {
  const runs = joinExtents(extents);
  const gaps = runs.slice(1).map(({ start }, i) => ({ after: i, size: start - runs[i].end }));
  const narrowest = gaps.filter(({ size }) => size <= WIDEST_GAP).sort((a, b) => a.size - b.size);
  const closed = new Set(narrowest.slice(0, Math.max(runs.length - most, 0)).map(({ after }) => after));
  const fewer: Extent[] = [];
  for (const [i, run] of runs.entries()) {
    if (closed.has(i - 1)) fewer[fewer.length - 1].end = run.end;
    else fewer.push(run);
  }
  return fewer;
}
