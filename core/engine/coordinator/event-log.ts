import type { JobEvent, Monitor } from "../../base/ports/monitor.ts";
import type { EndedAttempt } from "../job/attempts.ts";
import { costOf } from "../job/cost.ts";
import { type JobEnd, type JobStatus, type StageProgress, totalsOf } from "../job/records.ts";
import type { JobSpec } from "../job/spec.ts";

const LONGEST_ERROR = 500;
/** Per coordinator, since logs are billed by the byte. */
const MOST_TASK_FAILURES = 1000;

/** Tells the host's monitor what happens to a job. Parameters and the job's own log lines never go there. */
export class EventLog {
  /** When each stage was last said to have ended. */
  private readonly ends = new WeakMap<StageProgress, number>();
  private taskFailures = 0;

  constructor(
    private readonly spec: JobSpec,
    private readonly epoch: number,
    private readonly monitor?: Monitor,
  ) {}

  tookOver(): void {
    const { schedule, settings, maxCost } = this.spec;
    const facts = { schedule, workers: settings.workers, memoryMb: settings.memoryMb, maxCost };
    this.say(this.epoch === 1 ? "job.started" : "job.resumed", facts);
  }

  handedOver(): void {
    this.say("job.handed-over", {});
  }

  stageMoved(stage: StageProgress): void {
    const { id, label, round, tasks, retries, startedAt, endedAt, rowsIn, rowsOut, bytesRead, bytesWritten } = stage;
    if (!this.monitor || endedAt === undefined || this.ends.get(stage) === endedAt) return;
    this.ends.set(stage, endedAt);
    const { bytesSpilled, peakMemory } = stage;
    const measures = { rowsIn, rowsOut, bytesRead, bytesWritten, bytesSpilled, peakMemory };
    this.say("stage.ended", { stage: id, label, round, tasks, retries, durationMs: endedAt - startedAt, ...measures });
  }

  attemptEnded({ id, stage, round, partition, outcome, error }: EndedAttempt): void {
    if (error === undefined || this.taskFailures++ >= MOST_TASK_FAILURES) return;
    this.say("task.failed", { attempt: id, stage, round, partition, outcome, error });
  }

  ended({ state, endedAt, failure }: JobEnd, status: JobStatus): void {
    const { dollars, lambda, s3 } = costOf(status.usage, this.spec.settings);
    this.say("job.ended", {
      state,
      error: failure && `${failure.name}: ${failure.message}`.slice(0, LONGEST_ERROR),
      durationMs: endedAt - status.startedAt,
      ...totalsOf(status),
      ...{ dollars, lambdaDollars: lambda, s3Dollars: s3 },
      ...status.usage,
    });
  }

  private say(event: JobEvent["event"], facts: Record<string, string | number | undefined>): void {
    this.monitor?.({ event, jobId: this.spec.id, job: this.spec.name, coordinator: this.epoch, ...facts });
  }
}
