/* A stage's plan as the job's status has it, for those who draw the job. */

import type { AnyStage } from "../lineage/stage.ts";
import type { StagePlan } from "../planning/stage-plan.ts";
import type { StageOutline } from "../scheduler/progress.ts";

/** Of a long chain of calls, a status has the last. */
const MOST_CALLS = 8;

export function outlineOf({ id, label, operation }: AnyStage, { operators, reads, output }: StagePlan): StageOutline {
  const calls = new Set([...operators.map((dataset) => dataset.operation), operation]);
  const steps = [...calls].slice(-MOST_CALLS).map(({ name, site: { location } }) => ({
    operator: name,
    ...(location && { file: location.file, line: location.line, excerpt: location.excerpt }),
  }));
  return { id, label, steps, output, parents: [...reads].sort((a, b) => a - b) };
}

/** The stages whose blocks are named in a split, or in a task's arguments. */
export function findProducers(data: unknown, blocksFolder: string): Set<number> {
  const found = new Set<number>();
  const waiting = [data];
  while (waiting.length > 0) {
    const value = waiting.pop();
    if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) continue;
    const { key } = value as { key?: unknown };
    if (typeof key === "string" && key.startsWith(blocksFolder)) {
      const stage = Number.parseInt(key.slice(blocksFolder.length), 10);
      if (stage >= 0) found.add(stage);
    } else {
      for (const inner of Array.isArray(value) ? value : Object.values(value)) waiting.push(inner);
    }
  }
  return found;
}
