import { MAX_PARTITIONS } from "../errors/arguments.ts";
import type { Settings } from "../plan/settings.ts";
import { indexes, partitionsFor, sliceOf, sum } from "../plan/sizing.ts";
import type { InputFile } from "./listing.ts";

/** Some bytes of an input file. Its reader moves both ends to the start of a record. */
export interface FileRange {
  file: InputFile;
  start: number;
  end: number;
}

/** Opening a file costs about as much as reading this many bytes. */
const OPEN_COST = 256 * 1024;
const THIN_PIECES = 8;
const THIN_BYTES = 128 * 1024;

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
  const largest = Math.max(settings["input.splitBytes"], Math.ceil(total / (MAX_PARTITIONS / 2)));
  const cut = (file: InputFile, pieces: number): FileRange[] =>
    splittable(file)
      ? indexes(pieces).map((piece) => ({ file, ...sliceOf(file.size, pieces, piece) }))
      : [{ file, start: 0, end: file.size }];

  if (atLeast !== undefined && files.length <= MAX_PARTITIONS / 2) {
    const goal = Math.max(Math.min(total / atLeast, largest), 1);
    return files.flatMap((file) => cut(file, Math.max(Math.ceil(file.size / goal - 1e-9), 1)).map((range) => [range]));
  }

  const weight = total + Math.max(files.length - 1, 0) * Math.min(OPEN_COST, largest);
  const goal = weight / partitionsFor(weight, largest, settings);
  const partitions: FileRange[][] = [];
  let filled = Infinity;
  for (const range of files.flatMap((file) => cut(file, Math.max(Math.ceil(file.size / goal - 1e-9), 1)))) {
    const cost = range.end - range.start + Math.min(OPEN_COST, largest);
    if (filled + cost / 2 > goal) {
      partitions.push([]);
      filled = 0;
    }
    partitions[partitions.length - 1].push(range);
    filled += cost;
  }
  return partitions;
}

export function worthThinning({ start, end }: FileRange): boolean {
  return end - start > 4 * THIN_PIECES * THIN_BYTES;
}

/** A few short stretches, spread evenly over a long range. */
export function thin(range: FileRange): FileRange[] {
  if (!worthThinning(range)) return [range];
  return indexes(THIN_PIECES).map((piece) => {
    const start = range.start + sliceOf(range.end - range.start, THIN_PIECES, piece).start;
    return { file: range.file, start, end: start + THIN_BYTES };
  });
}
