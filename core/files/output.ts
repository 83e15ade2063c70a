import { sha256 } from "../base/codec/sha256.ts";
import { expectArgument } from "../base/errors/arguments.ts";
import { LambentError } from "../base/errors/lambent-error.ts";
import { inside, type Path, prefixOf } from "../base/ports/paths.ts";
import type { ScalarType } from "../base/schema/types.ts";
import type { Batches, Flow } from "../base/streams/flow.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Run } from "../engine/lineage/run.ts";
import { Stage } from "../engine/lineage/stage.ts";
import type { ReadHints, Task } from "../engine/lineage/task.ts";
import { type Compression, compress, EXTENSIONS } from "./compression/codecs.ts";
import { Destination, type Move, SAVE_MODES, type SaveMode, type Sidecar } from "./destination.ts";
import { folderValues, widerFolderType } from "./folder-columns.ts";
import { groupByFolder } from "./grouping.ts";
import { STAGING } from "./names.ts";
import { appendWatcherOf, expectNoLoop, UNPUBLISHED } from "./publishing.ts";

/** How to write one kind of file. */
export interface OutputFormat<T, Plan = undefined> {
  /** What follows `part-00000`. */
  extension: string;
  /** What it would like of its rows. */
  hints?: ReadHints;
  /** On the coordinator: finds out what all the part files must agree on. */
  plan?(run: Run): Promise<Plan>;
  encode(batches: Batches<T>, task: Task, plan: Plan): Flow<Uint8Array>;
}

/** One task's files, each with its folder, and the columns of `partitionBy` that it met. */
export interface EncodedFiles {
  files: (readonly [below: string, bytes: Flow<Uint8Array>])[];
  met: Map<string, ScalarType>;
}

/** A way to make a format's files without reading the rows. Where either half gives undefined, they are read after all. */
export interface DirectOutput<Plan = unknown> {
  /** On the coordinator, before the dataset is laid out. */
  plan(run: Run): Promise<Plan | undefined>;
  write(task: Task, plan: Plan): Promise<EncodedFiles | undefined>;
  /** Its files lack what the format writes before its first row. */
  lacksHeader?: boolean;
}

export interface FolderOptions {
  direct?: DirectOutput;
  mode?: SaveMode;
  compression?: Compression | "none";
  partitionBy?: readonly string[];
  /** On the coordinator: makes a file to put at the top of the folder. */
  sidecar?(folders: SavedFolders, run: Run): Promise<Sidecar | undefined>;
}

/** For each column of `partitionBy`: the type of its values, and how the folders spell them. */
export type SavedFolders = Map<string, { type: ScalarType; texts: Set<string> }>;

/** What one task wrote, and which of the columns of `partitionBy` it met. */
interface Staged {
  written: Move[];
  isEmpty?: boolean;
  met: Map<string, ScalarType>;
}

interface SaveArgs<Plan> {
  staging: Path;
  folder: Path;
  /** What follows the number in each part file's name. */
  ending: string;
  plan: Plan;
  directPlan?: unknown;
}

/**
 * Gives the coordinator's half of saving a dataset as a folder of part files. Each attempt writes under a name of its
 * own in a staging folder. Only when every task has a winner are the winners moved into place, `_SUCCESS` last.
 */
export function folderWriter<T, Plan>(
  operation: Operation,
  input: Node,
  target: string,
  format: OutputFormat<T, Plan>,
  { mode = "error", compression = "none", partitionBy = [], sidecar, direct }: FolderOptions = {},
): (run: Run) => Promise<void> {
  const { name: operator } = operation;
  expectArgument(typeof target === "string" && target.trim() !== "", operator, "the path of a folder", target);
  expectArgument(
    SAVE_MODES.includes(mode),
    operator,
    'the mode "error", "overwrite", "append" or "overwritePartitions"',
    mode,
  );
  if (mode === "overwritePartitions" && partitionBy.length === 0) {
    throw new LambentError(
      "invalid",
      `${operator} has no partitionBy, so there are no partitions to overwrite. Add that, or use the mode "overwrite".`,
    );
  }
  const isAdding = mode === "append" || mode === "overwritePartitions";
  const known = compression === "none" || Object.hasOwn(EXTENSIONS, compression);
  expectArgument(known, operator, 'the compression "gzip", "zstd" or "none"', compression);
  const extension = format.extension + (compression === "none" ? "" : EXTENSIONS[compression]);

  const encodeRows = async (task: Task, plan: Plan): Promise<EncodedFiles> => {
    const rows = await task.input<T>(format.hints);
    const met = new Map<string, ScalarType>();
    const groups = partitionBy.length > 0 ? await groupByFolder(rows, partitionBy, met, task) : [["", rows] as const];
    return { files: groups.map(([below, batches]) => [below, format.encode(batches as Batches<T>, task, plan)]), met };
  };
  const encodeDirectly = async (task: Task, plan: Plan, directPlan: unknown): Promise<EncodedFiles | undefined> => {
    const made = directPlan === undefined ? undefined : await direct?.write(task, directPlan);
    if (!made || !direct?.lacksHeader) return made;
    async function* withHeader(bytes: Flow<Uint8Array>): AsyncIterable<Uint8Array> {
      yield* format.encode([], task, plan);
      yield* bytes;
    }
    return { ...made, files: made.files.map(([below, bytes]) => [below, withHeader(bytes)]) };
  };
  const stage = new Stage<Staged, SaveArgs<Plan>>(operation, {
    input,
    async perform(task, { staging, folder, ending, plan, directPlan }) {
      const { files, met } = (await encodeDirectly(task, plan, directPlan)) ?? (await encodeRows(task, plan));
      const written: Move[] = [];
      for (const [below, bytes] of files) {
        const staged = inside(staging, `${task.partition}-${task.attempt}-${written.length}`);
        const to = inside(folder, `${below}part-${String(task.partition).padStart(5, "0")}${ending}`).key;
        const packed = compression === "none" ? bytes : await compress(bytes, compression);
        written.push({ from: await task.stageFile(staged, to, packed), to });
      }
      return { written, met, isEmpty: task.rowsOut === 0 };
    },
  });

  return async (run) => {
    const folder = run.files.parse(target);
    expectNoLoop(folder, operation.lineage, run);
    const destination = new Destination(await run.files.store(folder), folder, run.files, mode);
    const mine = `${run.jobId}-${stage.id}`;
    const staging = inside(folder, STAGING, mine);
    const taken = await run.remember(`output taken ${stage.id}`, async () => (await destination.replaced()).length > 0);
    // New files never take the names of old ones, so the old can stay whole until all the new are in place.
    const tag = taken || isAdding ? `-${sha256(mine, 12)}` : "";
    const created = await run.remember(`output parents ${stage.id}`, () => destination.missingFolders());
    await run.cleanUpLater(staging, [inside(folder, STAGING), ...created]);

    const directPlan = await direct?.plan(run);
    const layout = await run.layout(input);
    const plan = (await format.plan?.(run)) as Plan;
    const outcomes = await run.tasks(stage, layout, {
      args: { staging, folder, ending: tag + extension, plan, directPlan },
    });
    const unknown = partitionBy.find((name) => !outcomes.some(({ value }) => value.met.has(name)));
    if (unknown !== undefined && outcomes.some(({ value }) => value.written.length > 0)) {
      throw new LambentError("invalid", `The rows have no column "${unknown}" for partitionBy. Check the name.`);
    }
    const watcher = appendWatcherOf(operation.lineage);
    // A job that takes new files runs often, and would fill its table with empty ones.
    const moves = outcomes.flatMap(({ value }) => (watcher && isAdding && value.isEmpty ? [] : value.written));
    if (moves.length === 0 && (watcher ? isAdding : mode === "overwritePartitions")) return;
    const old = await run.remember(`output replaces ${stage.id}`, async () => [
      ...(await destination.replaced()),
      ...(mode === "overwritePartitions" ? await destination.inFoldersOf(moves) : []),
    ]);
    const note = await sidecar?.(
      savedFolders(
        moves,
        folder,
        outcomes.map(({ value }) => value.met),
      ),
      run,
    );
    const mark = inside(folder, UNPUBLISHED + tag).key;
    const keepsMark = watcher !== undefined && mode === "append";
    if (keepsMark) await watcher(run, { folder, keys: moves.map(({ to }) => to), mark, staging: prefixOf(staging) });
    await run.commit(() => destination.publish(staging, moves, old, { sidecar: note, mark, keepsMark }));
  };
}

function savedFolders(moves: Move[], folder: Path, met: Staged["met"][]): SavedFolders {
  const columns: SavedFolders = new Map();
  for (const [name, type] of met.flatMap((types) => [...types])) {
    columns.set(name, { type: widerFolderType(columns.get(name)?.type ?? "null", type), texts: new Set() });
  }
  const root = prefixOf(folder).length;
  for (const [name, text] of moves.flatMap(({ to }) => folderValues({ key: to, root }))) {
    if (text !== null) columns.get(name)?.texts.add(text);
  }
  return columns;
}
