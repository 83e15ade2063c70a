import { expectArgument } from "../errors/arguments.ts";
import { LambentError } from "../errors/lambent-error.ts";
import type { Batches, Flow } from "../flow/flow.ts";
import { mapParallel } from "../flow/parallel.ts";
import type { Operation } from "../lineage/lineage.ts";
import type { Node } from "../lineage/node.ts";
import type { Run } from "../lineage/run.ts";
import { Stage } from "../lineage/stage.ts";
import type { Task } from "../lineage/task.ts";
import type { Store } from "../ports/store.ts";
import { STAGING } from "./listing.ts";
import { inside, type Path, prefixOf } from "./paths.ts";

/** How to write one kind of file. */
export interface OutputFormat<T> {
  /** What follows `part-00000`. */
  extension: string;
  encode(batches: Batches<T>, task: Task): Flow<Uint8Array>;
}

const PARALLEL_MOVES = 32;

/**
 * Gives the coordinator's half of saving a dataset as a folder of part files. Each attempt writes under a name of its
 * own in a staging folder. Only when every task has a winner are the winners moved into place, `_SUCCESS` last.
 */
export function folderWriter<T>(
  operation: Operation,
  input: Node,
  target: string,
  format: OutputFormat<T>,
): (run: Run) => Promise<void> {
  expectArgument(typeof target === "string" && target.trim() !== "", operation.name, "the path of a folder", target);
  const stage = new Stage<string, Path>(operation, {
    input,
    async perform(task, staging) {
      const name = `${task.partition}-${task.attempt}`;
      await task.writeFile(inside(staging, name), format.encode(await task.input<T>(), task));
      return name;
    },
  });

  return async (run) => {
    const folder = run.files.parse(target);
    const store = await run.files.store(folder);
    const staging = inside(folder, STAGING, `${run.jobId}-${stage.id}`);
    const claim = (moment: string): Promise<void> =>
      run.remember(`${moment} ${stage.id}`, () => expectFree(store, folder, run.files.show(folder)));
    await claim("output free");
    const created = await run.remember(`output parents ${stage.id}`, () => missingFolders(store, folder));
    await run.cleanUpLater(staging, [inside(folder, STAGING), ...created]);

    const outcomes = await run.tasks(stage, await run.layout(input), { args: staging });
    await claim("output still free");
    await run.commit(async () => {
      await mapParallel(outcomes, PARALLEL_MOVES, async ({ value: name }, partition) => {
        const { key } = inside(folder, `part-${String(partition).padStart(5, "0")}${format.extension}`);
        // A coordinator that died here has moved some already.
        if ((await store.move(inside(staging, name).key, key)) || (await store.stat(key))) return;
        throw new LambentError(
          "output",
          `Something removed ${run.files.show(staging)} while the job was writing there.`,
        );
      });
      await store.deleteFolder(prefixOf(inside(folder, STAGING)));
      await store.put(inside(folder, "_SUCCESS").key, new Uint8Array(0));
    });
  };
}

/** What a killed job left in staging does not count. */
async function expectFree(store: Store, folder: Path, name: string): Promise<void> {
  const names = await store.children(prefixOf(folder));
  const taken = names
    ? names.length !== 1 || names[0] !== STAGING
    : folder.key !== "" && (await store.stat(folder.key));
  if (taken) throw new LambentError("output", `The output ${name} already exists. Remove it, or choose another path.`);
}

/** The folders that writing will create, innermost first, so that a failed job can take them away again. */
async function missingFolders(store: Store, folder: Path): Promise<Path[]> {
  const missing = [folder];
  for (let { key } = folder; store.prune && key.lastIndexOf("/") > 0; ) {
    key = key.slice(0, key.lastIndexOf("/"));
    if (await store.children(`${key}/`)) break;
    missing.push({ ...folder, key });
  }
  return missing;
}
