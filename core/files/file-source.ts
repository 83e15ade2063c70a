import { expectArgument, expectPartitions } from "../errors/arguments.ts";
import { type Batches, concat } from "../flow/flow.ts";
import { type Layout, leafLayout } from "../lineage/layout.ts";
import type { Operation } from "../lineage/lineage.ts";
import type { Node } from "../lineage/node.ts";
import { SourceNode } from "../lineage/source-node.ts";
import type { Demand, Task } from "../lineage/task.ts";
import { sum } from "../plan/sizing.ts";
import { FileReader } from "./file-reader.ts";
import { type InputFile, listInputs } from "./listing.ts";
import { type FileRange, splitFiles, thin, worthThinning } from "./splitting.ts";

/** A file, a folder, a glob, a comma-separated list of those, or an array of any of these. */
export type InputPaths = string | readonly string[];

/** How to read one kind of file. */
export interface InputFormat {
  /** The options that shape its rows, for the fingerprint. */
  traits?: unknown[];
  /** Whether reading can start in the middle of this file. */
  splittable(file: InputFile): boolean;
  /** The records that start from byte `start` up to `end`. */
  read(reader: FileReader, range: FileRange, task: Task, demand: Demand): Promise<Batches<unknown>>;
}

export function fileSource(operation: Operation, paths: InputPaths, format: InputFormat, atLeast?: number): Node {
  const patterns = [paths].flat();
  const valid = patterns.every((pattern) => typeof pattern === "string" && pattern.trim() !== "");
  expectArgument(valid, operation.name, "a path", paths);
  if (atLeast !== undefined) expectPartitions(operation.name, atLeast);

  return new SourceNode<FileRange[]>(operation, {
    detail: patterns.length > 3 ? `${patterns.slice(0, 3).join(", ")}, …` : patterns.join(", "),
    traits: [patterns, atLeast, ...(format.traits ?? [])],
    async layout(run, id): Promise<Layout> {
      const files = await run.remember(`files ${id}`, () => listInputs(run.files, patterns));
      const partitions = splitFiles(files, format.splittable, run.settings, atLeast);
      const bytes = sum(files.map((file) => file.size));
      const layout = leafLayout(id, partitions.length, bytes, (index) => partitions[index]);
      if (files.every(format.splittable) && partitions.some((ranges) => ranges.some(worthThinning))) {
        layout.thinned = leafLayout(id, partitions.length, bytes, (index) => partitions[index].flatMap(thin));
      }
      return layout;
    },
    read({ data: ranges }, task, demand) {
      const openers = ranges.map(
        (range) => async () => format.read(await FileReader.open(range.file, task), range, task, demand),
      );
      return concat(openers, demand.sync ?? false);
    },
  });
}
