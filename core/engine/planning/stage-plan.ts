/** What the planner sees of a dataset. */
export interface Plannable {
  readonly id: number;
  readonly parents: readonly Plannable[];
  /** One call by the user may make several datasets, which share this. */
  readonly operation: object;
  readonly persisted: boolean;
  readonly checkpointed: boolean;
  /** `reduceByKey at job.ts:12`. */
  describe(): string;
  /** How the rows of a parent reach this dataset: in words if by a shuffle, undefined if they stay where they are. */
  shuffleFrom(parent: number): string | undefined;
}

/** Work that runs as one task per partition, with nothing stored between its operators. */
interface PlannedStage {
  /** The datasets it computes, each after its parents. */
  datasets: Plannable[];
  /** The stages whose output it reads, as positions in the plan. */
  reads: number[];
  /** What becomes of its rows. */
  output: string;
}

/**
 * Cuts the lineage of `last` into stages at shuffles and caches; each stage comes after those it reads. Looking no
 * further back than `limit` datasets keeps the cost of describing each round of a long loop constant.
 */
export function planStages(last: Plannable, output: string, limit = Infinity): PlannedStage[] {
  interface Draft {
    tail: Plannable;
    output: string;
    /** Ids only grow, so sorting by this puts a stage after those it reads. */
    rank: number;
    datasets: Plannable[];
    reads: Draft[];
    writesCache: boolean;
  }
  const drafts = new Map<string, Draft>();
  const draft = (name: string, tail: Plannable, output: string, rank: number, writesCache = false): Draft => {
    if (!drafts.has(name)) drafts.set(name, { tail, output, rank, datasets: [], reads: [], writesCache });
    return drafts.get(name) as Draft;
  };

  let visited = 0;
  draft("last", last, output, Infinity);
  for (const stage of drafts.values()) {
    const members = new Set([stage.tail]);
    for (const dataset of members) {
      if (dataset.checkpointed) {
        stage.datasets.push(dataset);
        continue;
      }
      if (dataset.persisted && !(stage.writesCache && dataset === stage.tail)) {
        stage.reads.push(draft(`cache ${dataset.id}`, dataset, "cache", dataset.id + 0.5, true));
        continue;
      }
      if (visited++ >= limit) break;
      stage.datasets.push(dataset);
      for (const [side, parent] of dataset.parents.entries()) {
        const shuffle = dataset.shuffleFrom(side);
        if (!shuffle) members.add(parent);
        else
          stage.reads.push(draft(`${dataset.id} ${side}`, parent, `${shuffle} for ${dataset.describe()}`, dataset.id));
      }
    }
  }

  const ordered = [...drafts.values()].sort((a, b) => a.rank - b.rank);
  const positions = new Map(ordered.map((stage, position) => [stage, position]));
  return ordered.map(({ datasets, reads, output }) => ({
    datasets: datasets.sort((a, b) => a.id - b.id),
    reads: [...new Set(reads)].map((stage) => positions.get(stage) as number).sort((a, b) => a - b),
    output,
  }));
}

export function renderPlan(stages: PlannedStage[]): string {
  const lines = stages.flatMap(({ datasets, reads, output }, position) => [
    `Stage ${position + 1}${reads.length > 0 ? ` (reads ${reads.map((read) => read + 1).join(", ")})` : ""}`,
    ...datasets
      .filter(({ operation }, i) => operation !== datasets[i + 1]?.operation)
      .map((dataset) => `  ${dataset.describe()}`),
    ...(output ? [`  => ${output}`] : []),
  ]);
  return lines.join("\n");
}
