/* What a stage is made of and what it reads, for those who draw the job. */

import type { StageStep } from "../job/records.ts";
import type { Operation } from "../lineage/lineage.ts";
import type { Node } from "../lineage/node.ts";
import type { StageOutline } from "../scheduler/progress.ts";
import type { AnyStage } from "./stage-scheduler.ts";

const MOST_STEPS = 8;
const MOST_DATASETS = 64;
/** The roles of stages that have one and keep their blocks to themselves. */
const STAYING = new Set(["query", "on one worker"]);

export function outlineOf(stage: AnyStage): StageOutline {
  const { id, label, options } = stage;
  return { id, label, steps: stepsOf(stage), shuffles: options.role !== undefined && !STAYING.has(options.role) };
}

/** The user's calls that the stage runs, in the order they were made. Of a long chain it gives the last. */
function stepsOf(stage: AnyStage): StageStep[] {
  const { input } = stage.options;
  const members = new Set<Node>(input && [input]);
  for (const node of members) {
    if (members.size >= MOST_DATASETS || (node.cache && node.cache !== stage)) continue;
    for (const [side, parent] of node.parents.entries()) if (!node.shuffleFrom(side)) members.add(parent);
  }
  const datasets = [...members].sort((a, b) => a.id - b.id);
  const operations = new Set<Operation>([...datasets.map((node) => node.operation), stage.operation]);
  return [...operations].slice(-MOST_STEPS).map(({ name, site: { location } }) => ({
    operator: name,
    ...(location && { file: location.file, line: location.line, excerpt: location.excerpt }),
  }));
}

/**
 * The stages whose blocks a split or a task's arguments name. Going by the data and not the lineage
 * follows what was decided at run time, such as relays, broadcast joins and a graph's rounds.
 */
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
