import { sha256 } from "../codec/sha256.ts";
import { expectArgument } from "../errors/arguments.ts";
import { LambentError } from "../errors/lambent-error.ts";
import type { Batches, Flow } from "../flow/flow.ts";
import type { Operation } from "../lineage/lineage.ts";
import type { Node } from "../lineage/node.ts";
import type { Run } from "../lineage/run.ts";
import { Stage } from "../lineage/stage.ts";
import type { Task } from "../lineage/task.ts";
import { type Compression, compress, EXTENSIONS } from "./compression.ts";
import { Destination, type Move, SAVE_MODES, type SaveMode } from "./destination.ts";
import { groupByFolder } from "./grouping.ts";
import { STAGING } from "./listing.ts";
import { inside, type Path } from "./paths.ts";

/** How to write one kind of file. */
export interface OutputFormat<T, Plan = undefined> {
  /** What follows `part-00000`. */
  extension: string;
  /** On the coordinator: finds out what all the part files must agree on. */
  plan?(run: Run): Promise<Plan>;
  encode(batches: Batches<T>, task: Task, plan: Plan): Flow<Uint8Array>;
}

export interface FolderOptions {
  mode?: SaveMode;
  compression?: Compression | "none";
  partitionBy?: readonly string[];
}

/** What one task wrote, and which of the columns of `partitionBy` it met. */
interface Staged {
  written: Move[];
  met: Set<string>;
}

interface SaveArgs<Plan> {
  staging: Path;
  folder: Path;
  /** What follows the number in each part file's name. */
  ending: string;
  plan: Plan;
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
  { mode = "error", compression = "none", partitionBy = [] }: FolderOptions = {},
): (run: Run) => Promise<void> {
  const { name: operator } = operation;
  expectArgument(typeof target === "string" && target.trim() !== "", operator, "the path of a folder", target);
  expectArgument(SAVE_MODES.includes(mode), operator, 'the mode "error", "overwrite" or "append"', mode);
  const known = compression === "none" || Object.hasOwn(EXTENSIONS, compression);
  expectArgument(known, operator, 'the compression "gzip", "zstd" or "none"', compression);
  const extension = format.extension + (compression === "none" ? "" : EXTENSIONS[compression]);

  const stage = new Stage<Staged, SaveArgs<Plan>>(operation, {
    input,
    async perform(task, { staging, folder, ending, plan }) {
      const rows = await task.input<T>();
      const met = new Set<string>();
      const groups = partitionBy.length > 0 ? await groupByFolder(rows, partitionBy, met, task) : [["", rows] as const];
      const written: Move[] = [];
      for (const [below, batches] of groups) {
        const staged = inside(staging, `${task.partition}-${task.attempt}-${written.length}`);
        const to = inside(folder, `${below}part-${String(task.partition).padStart(5, "0")}${ending}`).key;
        const bytes = format.encode(batches as Batches<T>, task, plan);
        const packed = compression === "none" ? bytes : await compress(bytes, compression);
        written.push({ from: await task.stageFile(staged, to, packed), to });
      }
      return { written, met };
    },
  });

  return async (run) => {
    const folder = run.files.parse(target);
    const destination = new Destination(await run.files.store(folder), folder, run.files, mode);
    const own = `${run.jobId}-${stage.id}`;
    const staging = inside(folder, STAGING, own);
    const taken = await run.remember(`output taken ${stage.id}`, async () => (await destination.replaced()).length > 0);
    // New files never take the names of old ones, so the old can stay whole until all the new are in place.
    const tag = taken || mode === "append" ? `-${sha256(own, 12)}` : "";
    const created = await run.remember(`output parents ${stage.id}`, () => destination.missingFolders());
    await run.cleanUpLater(staging, [inside(folder, STAGING), ...created]);

    const layout = await run.layout(input);
    const plan = (await format.plan?.(run)) as Plan;
    const outcomes = await run.tasks(stage, layout, { args: { staging, folder, ending: tag + extension, plan } });
    const unknown = partitionBy.find((name) => !outcomes.some(({ value }) => value.met.has(name)));
    if (unknown !== undefined && outcomes.some(({ value }) => value.written.length > 0)) {
      throw new LambentError("invalid", `The rows have no column "${unknown}" for partitionBy. Check the name.`);
    }
    const old = await run.remember(`output replaces ${stage.id}`, () => destination.replaced());
    const moves = outcomes.flatMap(({ value }) => value.written);
    await run.commit(() => destination.publish(staging, moves, old));
  };
}
