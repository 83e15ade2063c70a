import { MAX_PARTITIONS } from "../base/errors/arguments.ts";
import { indexes, sum } from "../base/streams/numbers.ts";
import type { Settings } from "../engine/planning/settings.ts";
import { partitionsFor, sliceOf, USUAL_BYTES } from "../engine/planning/sizing.ts";
import type { InputFile } from "./listing.ts";

/** Some bytes of an input file. Its reader moves both ends to the start of a record. */
export interface FileRange {
  file: InputFile;
  start: number;
  end: number;
  /** One of several short stretches of a file, which are best fetched together. */
  sample?: boolean;
  /** Its format has looked through it, and found nothing that another program would read otherwise. */
  isRegular?: boolean;
}

/** Opening a file costs about as much as reading this many bytes. */
const OPEN_COST = 256 * 1024;
const THIN_PIECES = 8;
const THIN_BYTES = 128 * 1024;
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/**
 * Cuts files into partitions. With `atLeast` it does as Hadoop does, and each file gets partitions of its own.
 * Otherwise the count follows from the size, and small files share a partition.
 */
export function splitFiles(
  files: InputFile[],
  splittable: (file: InputFile) => boolean,
  settings: Settings,
  atLeast?: number,
): FileRange[][] {
  const total = sum(files.map((file) => file.size));
  const limit = settings["input.splitBytes"];
  const least = Math.ceil(total / (MAX_PARTITIONS / 2));
  const largest = Math.max(limit ?? USUAL_BYTES, least);
  const cut = (file: InputFile, pieces: number): FileRange[] =>
    splittable(file)
      ? indexes(pieces).map((piece) => ({ file, ...sliceOf(file.size, pieces, piece) }))
      : [{ file, start: 0, end: file.size }];

  if (atLeast !== undefined && files.length <= MAX_PARTITIONS / 2) {
    const goal = Math.max(Math.min(total / atLeast, largest), 1);
    return files.flatMap((file) => cut(file, Math.max(Math.ceil(file.size / goal - 1e-9), 1)).map((range) => [range]));
  }

  const openCost = Math.min(OPEN_COST, largest);
  const weight = total + Math.max(files.length - 1, 0) * openCost;
  return evenly(files, splittable, Math.max(weight / partitionsFor(weight, limit, settings), least, 1), openCost);
}

/**
 * Lays the files end to end and cuts them every `goal` bytes, so that there are as many partitions as were planned,
 * whatever the files' sizes. A cut that falls near the end of a file moves there.
 */
function evenly(
  files: InputFile[],
  splittable: (file: InputFile) => boolean,
  goal: number,
  openCost: number,
): FileRange[][] {
  const partitions = new Map<number, FileRange[]>();
  const sliver = goal / 8;
  let before = 0;
  for (const file of files) {
    const edges = [0];
    for (let cut = Math.ceil((before + sliver) / goal); splittable(file); cut++) {
      const at = Math.floor(cut * goal - before);
      if (at > file.size - sliver) break;
      if (at > 0) edges.push(at);
    }
    for (const [i, start] of edges.entries()) {
      const end = edges[i + 1] ?? file.size;
      const partition = Math.floor(Math.max(before + (start + end) / 2 - 0.25, 0) / goal);
      const ranges = partitions.get(partition) ?? [];
      ranges.push({ file, start, end });
      partitions.set(partition, ranges);
    }
    before += file.size + openCost;
  }
  return [...partitions.values()];
}

export function worthThinning({ start, end }: FileRange): boolean {
  return end - start > 4 * THIN_PIECES * THIN_BYTES;
}

/**
 * A few short stretches, spread evenly over a long range. They are staggered from one partition to the next, or files
 * that are each in order would all give the same few keys.
 */
export function thin(range: FileRange, partition: number): FileRange[] {
  if (!worthThinning(range)) return [range];
  return indexes(THIN_PIECES).map((piece) => {
    const slice = sliceOf(range.end - range.start, THIN_PIECES, piece);
    const stagger = Math.floor(((partition * GOLDEN_RATIO) % 1) * (slice.end - slice.start - THIN_BYTES));
    const start = range.start + slice.start + stagger;
    return { file: range.file, start, end: start + THIN_BYTES, sample: true };
  });
}
