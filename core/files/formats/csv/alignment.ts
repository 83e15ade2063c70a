import type { FileRange } from "../../splitting.ts";
import type { CsvRange } from "./csv-range.ts";

/*
 * A range starts at a line, but that may be in the middle of a quoted field, which only the whole file before it can
 * tell. So each range is parsed both ways at once, and the coordinator follows the true state from range to range.
 */

interface Quoting {
  /** Whether the range ends inside quotes: if it starts outside them, and if it starts inside. */
  endsInside: [boolean, boolean];
  /** If it starts inside, the offset after that record. Undefined if the record runs on past the range. */
  resumes?: number;
}

export async function quotingOf(csv: CsvRange): Promise<Quoting> {
  let firstEnd: number | undefined;
  const outside = csv.parser(() => {});
  const inside = csv.parser(() => {
    firstEnd ??= inside.lines;
  });
  inside.inside = true;
  let agreed = false;
  for await (const text of await csv.pieces(outside)) {
    outside.skim(text);
    if (!agreed) inside.skim(text);
    agreed ||= firstEnd !== undefined && inside.inside === outside.inside;
  }
  return {
    endsInside: [outside.inside, agreed ? outside.inside : inside.inside],
    resumes: firstEnd === undefined ? undefined : (await csv.file.passLines(csv.span, firstEnd)).offset,
  };
}

export function isPartial({ file, start, end }: FileRange): boolean {
  return start > 0 || end < file.size;
}

/** Moves the ends of ranges so that each record lies in the range where it starts. */
export function aligned(partitions: FileRange[][], quoting: Map<FileRange, Quoting>): FileRange[][] {
  const moved = partitions.map((ranges) => ranges.map((range) => ({ ...range })));
  const all = moved.flat();
  const starts: (number | undefined)[] = [];
  let inside = false;
  for (const range of partitions.flat()) {
    const found = quoting.get(range);
    inside &&= range.start > 0;
    starts.push(inside ? found?.resumes : range.start);
    inside = found?.endsInside[inside ? 1 : 0] ?? false;
  }
  for (let i = all.length - 1; i >= 0; i--) {
    const range = all[i];
    if (range.end < range.file.size) range.end = all[i + 1].start;
    range.start = starts[i] ?? range.end;
  }
  return moved;
}
