/*
 * A plan is a list of stages. `explain` prints it and the console draws it. Before a run it holds what the lineage
 * expects. During a run each stage's entry is filled from the splits that its tasks are sent, so it shows what was
 * decided by then: a broadcast join, a relay, a cache that was full already.
 */

import type { CallSite } from "../../base/errors/source-locator.ts";

/** What a plan knows of a dataset. */
export interface Plannable {
  readonly id: number;
  readonly parents: readonly Plannable[];
  /** One call by the user may make several datasets, which share this. */
  readonly operation: { name: string; site: CallSite };
  readonly persisted: boolean;
  readonly checkpointed: boolean;
  /** It has no splits of its own, and uses its parent's. */
  readonly isPerRecord: boolean;
  /** The stages that it expects to run by itself before its rows are there, if it has worked those out. */
  readonly foreseen?: ForeseenStage[];
  /** `reduceByKey at job.ts:12`. */
  describe(): string;
  /** How the rows of a parent reach this dataset: in words if by a shuffle, undefined if they stay where they are. */
  shuffleFrom(parent: number): string | undefined;
}

export interface ForeseenStage {
  output: string;
  /** The positions, among its dataset's stages, of those that it reads. */
  reads: number[];
}

/** What a plan knows of a split. */
interface SplitTree {
  node: number;
  parents?: [parent: number, split: SplitTree][];
  cached?: object;
}

/** Work that runs as one task for each partition, with nothing stored between its operators. */
export class StagePlan {
  /** The datasets that its tasks compute. */
  readonly datasets = new Set<Plannable>();
  /** The ids of the stages whose output its tasks read. */
  readonly reads = new Set<number>();

  /** `output` says what becomes of its rows. */
  constructor(
    readonly id: number,
    public output: string,
  ) {}

  /** One dataset for each of the user's calls, in the order of those. */
  get operators(): Plannable[] {
    const datasets = [...this.datasets].sort((a, b) => a.id - b.id);
    return datasets.filter(({ operation }, i) => operation !== datasets[i + 1]?.operation);
  }

  /**
   * Adds a task that computes `last` from `split`, and reads blocks of the stages in `producers`. Answers whether the
   * plan has changed.
   */
  addTask(last: Plannable | undefined, split: SplitTree, producers: Iterable<number>): boolean {
    const before = this.datasets.size + this.reads.size;
    for (const id of producers) if (id !== this.id) this.reads.add(id);
    const waiting: [Plannable | undefined, SplitTree][] = [[last, split]];
    for (let [dataset, { node, parents = [], cached }] of waiting) {
      for (; dataset?.isPerRecord && dataset.id !== node; dataset = dataset.parents[0]) this.datasets.add(dataset);
      if (dataset?.id !== node || (cached && !dataset.checkpointed)) continue;
      this.datasets.add(dataset);
      for (const [side, part] of parents) waiting.push([dataset.parents[side], part]);
    }
    return this.datasets.size + this.reads.size > before;
  }
}

/**
 * The plan of `last` before anything has run: its lineage, cut into stages at shuffles and caches. Looking no further
 * back than `limit` datasets keeps the cost of describing each round of a long loop constant.
 */
export function expectedPlan(last: Plannable, output: string, limit = Infinity): StagePlan[] {
  /** `rank` is the id of the dataset that reads the stage. Ids only grow, so sorting by it puts a stage after its inputs. */
  const stages = new Map<string, { plan: StagePlan; tail: Plannable; rank: number; writesCache: boolean }>();
  const stageFor = (name: string, tail: Plannable, text: string, rank: number, writesCache = false): number => {
    const stage = stages.get(name) ?? { plan: new StagePlan(stages.size, text), tail, rank, writesCache };
    stages.set(name, stage);
    return stage.plan.id;
  };

  const foreseen: { plan: StagePlan; rank: number }[] = [];
  let visited = 0;
  stageFor("last", last, output, Infinity);
  for (const { plan, tail, writesCache } of stages.values()) {
    const members = new Set([tail]);
    for (const dataset of members) {
      if (dataset.checkpointed) {
        plan.datasets.add(dataset);
        continue;
      }
      if (dataset.persisted && !(writesCache && dataset === tail)) {
        plan.reads.add(stageFor(`cache ${dataset.id}`, dataset, "cache", dataset.id + 0.5, true));
        continue;
      }
      if (visited++ >= limit) break;
      plan.datasets.add(dataset);
      if (dataset.foreseen) {
        const ids: number[] = [];
        for (const [i, { output: text, reads }] of dataset.foreseen.entries()) {
          const own = new StagePlan(-1 - foreseen.length, text);
          own.datasets.add(dataset);
          for (const position of reads) own.reads.add(ids[position]);
          foreseen.push({ plan: own, rank: dataset.id });
          ids[i] = own.id;
        }
        plan.reads.add(ids[ids.length - 1]);
        continue;
      }
      for (const [side, parent] of dataset.parents.entries()) {
        const shuffle = dataset.shuffleFrom(side);
        if (!shuffle) members.add(parent);
        else plan.reads.add(stageFor(`${dataset.id} ${side}`, parent, outputFor(dataset, shuffle), dataset.id));
      }
    }
  }
  return [...stages.values(), ...foreseen].sort((a, b) => a.rank - b.rank).map(({ plan }) => plan);
}

/** The `output` of a stage whose rows reach `reader` in this way. */
export function outputFor(reader: Plannable, way: string): string {
  return `${way} for ${reader.describe()}`;
}

/** Numbers the stages from 1, in the order given. Of those with ids among `earlier`, it says only that they have run. */
export function renderPlan(stages: StagePlan[], earlier?: ReadonlySet<number>): string {
  const numbers = new Map(stages.map(({ id }, position) => [id, position + 1]));
  const lines = stages.flatMap(({ id, operators, reads, output }) => {
    if (earlier?.has(id)) return [`Stage ${numbers.get(id)} (computed already)`, `  => ${output}`];
    const inputs = [...reads].flatMap((read) => numbers.get(read) ?? []).sort((a, b) => a - b);
    return [
      `Stage ${numbers.get(id)}${inputs.length > 0 ? ` (reads ${inputs.join(", ")})` : ""}`,
      ...operators.map((dataset) => `  ${dataset.describe()}`),
      ...(output ? [`  => ${output}`] : []),
    ];
  });
  return lines.join("\n");
}
