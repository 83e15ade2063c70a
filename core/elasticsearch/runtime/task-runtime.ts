import type { Task } from "../../lineage/task.ts";
import { openRuntime, type Runtime, type RuntimeChoice } from "./runtime.ts";

/** The runtime for a task, wherever it runs. */
export function taskRuntime(task: Task, choice: RuntimeChoice): Promise<Runtime> {
  return openRuntime(choice, (line) => task.log(line));
}
