import type { Operation } from "./lineage.ts";
import type { Node } from "./node.ts";
import { Stage } from "./stage.ts";

/** Counts the rows of each partition. A `probe` does so on behalf of another stage. */
export function countingStage(operation: Operation, input: Node, probe = false): Stage<number> {
  return new Stage(operation, {
    input,
    probe,
    final: !probe,
    role: probe ? "count" : undefined,
    async perform(task) {
      let count = 0;
      for await (const rows of await task.input()) count += rows.length;
      return count;
    },
  });
}
