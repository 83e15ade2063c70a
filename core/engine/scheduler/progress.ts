import type { Clock } from "../../base/ports/clock.ts";
import { noMeasures } from "../job/attempts.ts";
import type { StageProgress } from "../job/records.ts";
import type { TaskReply } from "../worker/messages.ts";
import { stragglerThreshold } from "./stragglers.ts";

export type StageOutline = Pick<StageProgress, "id" | "label" | "steps" | "output" | "parents">;

const SUMMED = ["rowsIn", "rowsOut", "bytesRead", "bytesWritten", "bytesSpilled"] as const;

/** Counts the tasks of one stage. */
export class StageTracker {
  readonly progress: StageProgress;
  private readonly finishedMs: number[] = [];

  /** `earlier` is where a former coordinator left off. */
  constructor(
    outline: StageOutline,
    private readonly shuffles: boolean,
    private readonly clock: Clock,
    private readonly changed: (progress: StageProgress) => void,
    earlier?: StageProgress,
  ) {
    const fresh = { ...noMeasures(), retries: 0, bytesShuffled: 0, taskMs: 0, startedAt: clock.now() };
    this.progress = { ...fresh, ...outline, ...earlier, tasks: 0, done: 0, running: 0 };
  }

  get stragglerMs(): number {
    return stragglerThreshold(this.finishedMs, this.progress.tasks);
  }

  replanned(outline: StageOutline): void {
    this.changed(Object.assign(this.progress, outline));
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
