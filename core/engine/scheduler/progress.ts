import { noMeasures } from "../job/attempts.ts";
import type { StageProgress } from "../job/records.ts";
import type { Clock } from "../../base/ports/clock.ts";
import type { TaskReply } from "../worker/messages.ts";
import { stragglerThreshold } from "./stragglers.ts";

export interface StageOutline extends Pick<StageProgress, "id" | "label" | "steps"> {
  /** Its blocks are rows on their way to other partitions. */
  shuffles: boolean;
}

const SUMMED = ["rowsIn", "rowsOut", "bytesRead", "bytesWritten", "bytesSpilled"] as const;

/** Counts the tasks of one stage. */
export class StageTracker {
  readonly progress: StageProgress;
  private readonly shuffles: boolean;
  private readonly finishedMs: number[] = [];

  /** `earlier` is where a former coordinator left off. */
  constructor(
    { shuffles, ...outline }: StageOutline,
    private readonly clock: Clock,
    private readonly changed: (progress: StageProgress) => void,
    earlier?: StageProgress,
  ) {
    const fresh = { ...noMeasures(), parents: [], retries: 0, bytesShuffled: 0, taskMs: 0, startedAt: clock.now() };
    this.progress = { ...fresh, ...earlier, ...outline, tasks: 0, done: 0, running: 0 };
    this.shuffles = shuffles;
  }

  get stragglerMs(): number {
    return stragglerThreshold(this.finishedMs, this.progress.tasks);
  }

  /** Notes stages whose blocks it reads. */
  reads(producers: Set<number>): void {
    const { progress } = this;
    const added = [...producers].filter((id) => id !== progress.id && !progress.parents.includes(id));
    if (added.length > 0) progress.parents = [...progress.parents, ...added].sort((a, b) => a - b);
  }

  count(changes: Partial<Record<"tasks" | "done" | "running" | "retries", number>>): void {
    const { progress } = this;
    for (const [name, change] of Object.entries(changes)) progress[name as keyof typeof changes] += change;
    progress.endedAt = progress.done === progress.tasks ? (progress.endedAt ?? this.clock.now()) : undefined;
    this.changed(progress);
  }

  won({ outcome, measures }: TaskReply, partition: number, ms: number): void {
    const { progress } = this;
    const { rowsIn, bytesRead, peakMemory } = measures;
    this.finishedMs.push(ms);
    for (const name of SUMMED) progress[name] += measures[name];
    if (this.shuffles && "commit" in outcome) progress.bytesShuffled += outcome.commit.block?.size ?? 0;
    progress.taskMs += ms;
    progress.peakMemory = Math.max(progress.peakMemory, peakMemory);
    const { heaviest } = progress;
    if (!heaviest || (rowsIn - heaviest.rowsIn || bytesRead - heaviest.bytesRead) > 0) {
      progress.heaviest = { partition, rowsIn, bytesRead, ms };
    }
    this.count({ done: 1 });
  }
}
