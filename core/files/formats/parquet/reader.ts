import type { RowGroup } from "hyparquet";
import { own } from "../../../base/codec/fields.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import type { Place } from "../../../base/errors/place.ts";
import { BatchSizer } from "../../../base/streams/batching.ts";
import { type Batches, concat, pipe } from "../../../base/streams/flow.ts";
import { mapParallel } from "../../../base/streams/parallel.ts";
import { type Allowance, Spool } from "../../../base/workspace/spool.ts";
import type { Task } from "../../../engine/lineage/task.ts";
import type { FileReader } from "../../file-reader.ts";
import { expectColumns } from "../column-names.ts";
import type { Reading } from "../records.ts";
import type { Leaf } from "./fields.ts";
import { chunkOf, extentOf, joinExtents, readFooter, unreadable } from "./footer.ts";
import type { ParquetPlan } from "./format.ts";
import type { ParquetOptions } from "./options.ts";
import { rowsOf, type Wanted } from "./rows.ts";

/** The rows of the row groups whose middle lies in the range. Only the wanted columns are fetched. */
export async function readParquet(
  { reader, range, task, hints, plan, screen }: Reading<ParquetPlan>,
  options: ParquetOptions,
): Promise<Batches<unknown>> {
  const verbatim = (_: string, column: string): boolean => hints.verbatim?.except.includes(column) === false;
  const { groups, fields } = await readFooter(reader, { ...options, verbatim });
  const fromFolders = screen.folders.map(([name]) => name);
  const available = plan ? Object.keys(plan) : [...fields.keys()];
  expectColumns(options.columns, [...available, ...fromFolders], reader.name);
  const names = (options.columns ?? available).filter(
    (name) => (fields.has(name) || !fromFolders.includes(name)) && (hints.fields?.has(name) ?? true),
  );
  const columns = names.map((name): Wanted => [name, fields.get(name), plan && own(plan, name)]);
  const leaves = names.flatMap((name) => fields.get(name)?.leaves ?? []);

  const middleOf = (group: RowGroup): number => {
    const extents = group.columns.map((_, leaf) => extentOf(chunkOf(group, leaf)));
    return extents.length === 0 ? 0 : (extents[0].start + extents[extents.length - 1].end) / 2;
  };
  const filled = groups.filter((group) => group.num_rows > 0n);
  const mine = filled.filter((group) => middleOf(group) >= range.start && middleOf(group) < range.end);
  const before = mine[0]?.firstRow ?? 0;
  const place: Place = (row, problem) => new LambentError("input", `${reader.name}, row ${before + row}${problem}`);
  const sizer = new BatchSizer();

  const openers = mine.map((group) => async () => {
    const room = hints.sync ? task.spoolRoom : { bytes: task.budget.transfer };
    const chunks = await fetchChunks(reader, group, leaves, task, room);
    const bytesOf = (leaf: Leaf): Spool => chunks.get(leaf) as Spool;
    const discarded = (size: number): void => task.discarded(size);
    return pipe(rowsOf(group, columns, { name: reader.name, bytesOf, discarded, sizer }), (rows) => [
      screen.admitAll(rows, place),
    ]);
  });
  return concat(openers, hints.sync ?? false);
}

/** A row group's columns as they are stored. What does not fit in `room` waits on disk. */
async function fetchChunks(
  reader: FileReader,
  group: RowGroup,
  leaves: Leaf[],
  task: Task,
  room: Allowance,
): Promise<Map<Leaf, Spool>> {
  const wanted = leaves.map((leaf) => {
    if (!group.columns[leaf.index]) throw unreadable(reader.name, "a row group lacks a column");
    return { leaf, spool: new Spool(task.scratch, room), ...extentOf(chunkOf(group, leaf.index)) };
  });
  await mapParallel(joinExtents(wanted), 4, async (run) => {
    let at = run.start;
    for await (const bytes of reader.stream(run.start, run.end)) {
      for (const { spool, start, end } of wanted) {
        if (start < at + bytes.length && end > at) spool.add(bytes.subarray(Math.max(start - at, 0), end - at));
      }
      at += bytes.length;
    }
  });
  return new Map(wanted.map(({ leaf, spool }) => [leaf, spool]));
}
