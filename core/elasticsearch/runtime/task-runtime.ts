import type { Task } from "../../engine/lineage/task.ts";
import { fetchPack } from "./packs/fetching.ts";
import { openRuntime, type Runtime } from "./runtime.ts";
import type { RuntimeChoice } from "./targets.ts";

/** The runtime for a task of a builder stage: this machine's own, or in the cloud the published pack. */
export function taskRuntime(task: Task, choice: RuntimeChoice): Promise<Runtime> {
  return task.packs
    ? fetchPack(task.packs, choice, task.scratch.folder)
    : openRuntime(choice, (line) => task.log(line));
}
