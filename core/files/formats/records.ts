import type { ZodType } from "zod";
import type { Schema } from "../../base/schema/types.ts";
import { type Batches, pipe } from "../../base/streams/flow.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import type { Run } from "../../engine/lineage/run.ts";
import type { ReadHints, Task } from "../../engine/lineage/task.ts";
import type { FileReader } from "../file-reader.ts";
import { type FileSource, fileSource, type InputFormat, type InputPaths, type Planned } from "../file-source.ts";
import { folderValues } from "../folder-columns.ts";
import type { FileRange } from "../splitting.ts";
import { type FolderTypes, folderColumns, inferFolderTypes } from "./folders/folder-types.ts";
import { type FileKind, selectionFor } from "./folders/selection.ts";
import { type RejectOptions, rejectsWriter } from "./rejects.ts";
import type { TextType } from "./schema/text-values.ts";
import { adapterFor, textTypesOf } from "./schema/zod-shapes.ts";
import { type BadRecord, pathColumnTaken, Screen } from "./screen.ts";

export interface RecordOptions {
  /** At least this many partitions, where the files can be split. Left out, the count follows from their size. */
  partitions?: number;
  /** Checks each row, and gives the dataset its type. */
  schema?: ZodType;
  /** A folder to write bad records to. Without it, a bad record fails the job. */
  rejects?: string | RejectOptions;
  /** The types of columns that are text in the input: those of a CSV file, and those of `key=value` folders. */
  types?: Record<string, TextType>;
  /** Gives each row the path of its file, in a column of this name. `true` names it "path". */
  withPath?: boolean | string;
}

/** One range being read. */
export interface Reading<Plan> {
  reader: FileReader;
  range: FileRange;
  task: Task;
  hints: ReadHints;
  plan: Plan;
  screen: Screen;
}

/** A format whose records can be bad one by one. */
export interface RecordFormat<Plan> extends Pick<InputFormat, "traits" | "splittable" | "rigid" | "chooseFolders"> {
  kind: FileKind;
  /** It has one way to say that a value is null and that it is absent. */
  nullIsMissing?: boolean;
  /** The only columns that are wanted. */
  columns?: readonly string[];
  /** `table` has the columns of a table format that states them. */
  plan?(partitions: FileRange[][], run: Run, folders: FolderTypes, table?: Schema): Promise<Planned<Plan>>;
  /** Gives a batch, if only an empty one, after each stretch of input, and keeps `screen.lines` up to date. */
  read(reading: Reading<Plan>): Promise<Batches<unknown>>;
}

interface RecordPlan<Plan> {
  format: Plan;
  folders: FolderTypes;
}

export function pathColumnOf({ withPath }: RecordOptions): string | undefined {
  return withPath === true ? "path" : withPath || undefined;
}

/** The rows of files of records, with the columns of their folders, checked and with bad ones dealt with. */
export function recordSource<Plan>(
  operation: Operation,
  paths: InputPaths,
  format: RecordFormat<Plan>,
  options: RecordOptions,
): FileSource<RecordPlan<Plan>> {
  const { partitions: atLeast, schema, rejects, types } = options;
  const pathColumn = pathColumnOf(options);
  const check = schema && { schema, adapt: adapterFor(schema, format.nullIsMissing ?? false) };
  const given = { ...textTypesOf(schema), ...types };
  const open = async (
    { plan, ...reading }: Omit<Reading<RecordPlan<Plan>>, "screen">,
    setAside?: (bad: BadRecord) => void,
    log?: (line: string) => void,
  ): Promise<[Batches<unknown>, Screen]> => {
    const screen = new Screen(folderColumns(reading.range.file, plan.folders), { check, setAside, pathColumn, log });
    return [await format.read({ ...reading, plan: plan.format, screen }), screen];
  };
  const writeRejects = rejects === undefined ? undefined : rejectsWriter(operation, rejects, open);

  const input: InputFormat<RecordPlan<Plan>> = {
    ...selectionFor(format.kind),
    traits: [...(format.traits ?? []), JSON.stringify(given), schema !== undefined, pathColumn],
    splittable: format.splittable,
    rigid: format.rigid,
    chooseFolders: format.chooseFolders,
    async plan(cut, run, { folderTypes, columns: table }) {
      const partitions = pathColumn
        ? cut.map((ranges) => ranges.map((range) => withPathOf(range, pathColumn, run)))
        : cut;
      const files = partitions.flat().flatMap(({ file, start }) => (start === 0 ? [file] : []));
      const found = inferFolderTypes(files, pathColumn ? { ...given, [pathColumn]: "string" } : given, folderTypes);
      const unused = Object.keys(types ?? {}).filter((name) => !Object.hasOwn(found, name));
      if (unused.length > 0 && files.length > 0 && format.kind !== "csv" && format.kind !== "xlsx") {
        const warning = `Warning: ${operation.name} takes types only for key=value folders, and none is named ${unused[0]}.`;
        await run.remember(warning, async () => run.log(warning));
      }
      const isWanted = ([name]: [string, unknown]): boolean =>
        name === pathColumn || (format.columns?.includes(name) ?? true);
      const folders = Object.fromEntries(Object.entries(found).filter(isWanted));
      const inner = (await format.plan?.(partitions, run, folders, table)) ?? { partitions, plan: undefined as Plan };
      const planned = { partitions: inner.partitions, plan: { format: inner.plan, folders } };
      await writeRejects?.(run, planned);
      return planned;
    },
    async read(reader, range, task, hints, plan) {
      const [batches] = await open(
        { reader, range, task, hints: check ? { ...hints, fields: undefined } : hints, plan },
        writeRejects && (() => {}),
        notesOf(task),
      );
      return pipe(batches, (rows) => (rows.length > 0 ? [rows] : []));
    },
  };
  return fileSource(operation, paths, input, atLeast);
}

function withPathOf(range: FileRange, column: string, { files }: Run): FileRange {
  const { file } = range;
  const values = folderValues(file);
  if (values.some(([name]) => name === column)) throw pathColumnTaken(column, files.show(file));
  return { ...range, file: { ...file, shared: [...values, [column, files.url(file)]] } };
}

const NOTES_OF_A_KIND = 3;
const notesTaken = new WeakMap<Task, Map<string, number>>();

/** A task may read thousands of small files that all call for the same note, so it logs the first few of each kind. */
export function notesOf(task: Task): (line: string) => void {
  const counts = notesTaken.get(task) ?? new Map<string, number>();
  notesTaken.set(task, counts);
  return (line) => {
    const kind = line.replace(/^(Warning: )?.*?: |'.*'|\d+/g, "");
    const count = (counts.get(kind) ?? 0) + 1;
    counts.set(kind, count);
    if (count <= NOTES_OF_A_KIND)
      task.log(count < NOTES_OF_A_KIND ? line : `${line} (Not repeated for this task's other files.)`);
  };
}
