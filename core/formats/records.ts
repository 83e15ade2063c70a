import type { ZodType } from "zod";
import type { FileReader } from "../files/file-reader.ts";
import { type FileSource, fileSource, type InputFormat, type InputPaths, type Planned } from "../files/file-source.ts";
import type { FileRange } from "../files/splitting.ts";
import { type Batches, pipe } from "../flow/flow.ts";
import type { Operation } from "../lineage/lineage.ts";
import type { Run } from "../lineage/run.ts";
import type { Demand, Task } from "../lineage/task.ts";
import { type FolderTypes, folderColumns, inferFolderTypes } from "./folder-types.ts";
import { type RejectOptions, rejectsWriter } from "./rejects.ts";
import type { TextType } from "./schema/text-values.ts";
import { adapterFor, textTypesOf } from "./schema/zod-shapes.ts";
import { type BadRecord, Screen } from "./screen.ts";

export interface RecordOptions {
  /** At least this many partitions, where the files can be split. Left out, the count follows from their size. */
  partitions?: number;
  /** Checks each row, and gives the dataset its type. */
  schema?: ZodType;
  /** A folder to write bad records to. Without it, a bad record fails the job. */
  rejects?: string | RejectOptions;
  /** The types of columns that are text in the input: those of a CSV file, and those of `key=value` folders. */
  types?: Record<string, TextType>;
}

/** One range being read. */
export interface Reading<Plan> {
  reader: FileReader;
  range: FileRange;
  task: Task;
  demand: Demand;
  plan: Plan;
  screen: Screen;
}

/** A format whose records can be bad one by one. */
export interface RecordFormat<Plan> extends Pick<InputFormat, "traits" | "splittable" | "rigid"> {
  /** It has one way to say that a value is null and that it is absent. */
  nullIsMissing?: boolean;
  /** The only columns that are wanted. */
  columns?: readonly string[];
  plan?(partitions: FileRange[][], run: Run, folders: FolderTypes): Promise<Planned<Plan>>;
  /** Gives a batch, if only an empty one, after each stretch of input, and keeps `screen.lines` up to date. */
  read(reading: Reading<Plan>): Promise<Batches<unknown>>;
}

interface RecordPlan<Plan> {
  format: Plan;
  folders: FolderTypes;
}

/** The rows of JSON, CSV or Parquet files, with the columns of their folders, checked and with bad ones dealt with. */
export function recordSource<Plan>(
  operation: Operation,
  paths: InputPaths,
  format: RecordFormat<Plan>,
  { partitions: atLeast, schema, rejects, types }: RecordOptions,
): FileSource<RecordPlan<Plan>> {
  const check = schema && { schema, adapt: adapterFor(schema, format.nullIsMissing ?? false) };
  const given = { ...textTypesOf(schema), ...types };
  const open = async (
    { plan, ...reading }: Omit<Reading<RecordPlan<Plan>>, "screen">,
    setAside?: (bad: BadRecord) => void,
  ): Promise<[Batches<unknown>, Screen]> => {
    const screen = new Screen(folderColumns(reading.range.file, plan.folders), check, setAside);
    return [await format.read({ ...reading, plan: plan.format, screen }), screen];
  };
  const writeRejects = rejects === undefined ? undefined : rejectsWriter(operation, rejects, open);

  const input: InputFormat<RecordPlan<Plan>> = {
    traits: [...(format.traits ?? []), JSON.stringify(given), schema !== undefined],
    splittable: format.splittable,
    rigid: format.rigid,
    async plan(partitions, run) {
      const files = partitions.flat().flatMap(({ file, start }) => (start === 0 ? [file] : []));
      const found = Object.entries(inferFolderTypes(files, given));
      const folders = Object.fromEntries(found.filter(([name]) => format.columns?.includes(name) ?? true));
      const inner = (await format.plan?.(partitions, run, folders)) ?? { partitions, plan: undefined as Plan };
      const planned = { partitions: inner.partitions, plan: { format: inner.plan, folders } };
      await writeRejects?.(run, planned);
      return planned;
    },
    async read(reader, range, task, demand, plan) {
      const [batches] = await open({ reader, range, task, demand, plan }, writeRejects && (() => {}));
      return pipe(batches, (rows) => (rows.length > 0 ? [rows] : []));
    },
  };
  return fileSource(operation, paths, input, atLeast);
}
