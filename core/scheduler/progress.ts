import type { StageProgress } from "../job/records.ts";
import type { Clock } from "../ports/clock.ts";
import type { TaskReply } from "../worker/messages.ts";
import { stragglerThreshold } from "./stragglers.ts";

/** Counts the tasks of one stage. */
export class StageTracker {
  readonly progress: StageProgress;
  private readonly finishedMs: number[] = [];

  /** `earlier` is where a former coordinator left off. */
  constructor(
    id: number,
    label: string,
    private readonly clock: Clock,
    private readonly changed: (progress: StageProgress) => void,
    earlier?: StageProgress,
  ) {
    const counts = { retries: 0, bytesWritten: 0, bytesSpilled: 0, peakMemory: 0, startedAt: clock.now(), ...earlier };
    this.progress = { ...counts, id, label, tasks: 0, done: 0, running: 0 };
  }

  get stragglerMs(): number {
    return stragglerThreshold(this.finishedMs, this.progress.tasks);
  }

  count(changes: Partial<Record<"tasks" | "done" | "running" | "retries", number>>): void {
    const { progress } = this;
    for (const [name, change] of Object.entries(changes)) progress[name as keyof typeof changes] += change;
    progress.endedAt = progress.done === progress.tasks ? (progress.endedAt ?? this.clock.now()) : undefined;
    this.changed(progress);
  }

  won({ outcome, bytesSpilled, peakMemory }: TaskReply, elapsedMs: number): void {
    const { progress } = this;
    this.finishedMs.push(elapsedMs);
    progress.bytesWritten += ("commit" in outcome && outcome.commit.block?.size) || 0;
    progress.bytesSpilled += bytesSpilled;
    progress.peakMemory = Math.max(progress.peakMemory, peakMemory);
    this.count({ done: 1 });
  }
}
