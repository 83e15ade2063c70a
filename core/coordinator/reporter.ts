import { keys, numbered } from "../job/keys.ts";
import { type JobStatus, type LogLine, type StageProgress, toBytes } from "../job/records.ts";
import { JOB_FORMAT } from "../job/spec.ts";
import type { CoordinatorHost } from "../ports/host.ts";
import { addUsage, noUsage, type Usage } from "../ports/usage.ts";

/** Follows a job from inside its coordinator's process. */
export interface Observer {
  onStage?(progress: StageProgress): void;
  /** Given the plan of each action as it starts. */
  onPlan?(plan: string): void;
  onLog?(line: LogLine): void;
}

/** A status stays small enough to rewrite every second. */
const MAX_STAGES = 1000;
/** Per coordinator. An observer still sees the rest. */
const MAX_LOG_CHARACTERS = 64 << 20;

/** Keeps a job's status and logs in the store, for whoever follows it from elsewhere. */
export class Reporter {
  /** What workers have reported, on top of what earlier coordinators counted. */
  readonly usage: Usage;
  private readonly stages: Map<number, StageProgress>;
  private readonly hostUsageBefore: Usage;
  private readonly tookOverAt: number;
  private lines: LogLine[] = [];
  private logCharacters = 0;
  private logObjects = 0;
  private changed = true;

  constructor(
    private readonly host: CoordinatorHost,
    private readonly jobId: string,
    private readonly epoch: number,
    private readonly earlier: JobStatus | undefined,
    private readonly observer: Observer,
    hostUsageBefore: Usage,
  ) {
    this.usage = earlier?.usage ?? noUsage();
    this.stages = new Map(earlier?.stages.map((stage) => [stage.id, { ...stage, running: 0 }]));
    this.hostUsageBefore = hostUsageBefore;
    this.tookOverAt = host.clock.now();
  }

  readonly stage = (progress: StageProgress): void => {
    this.stages.set(progress.id, progress);
    for (const oldest of this.stages.keys()) {
      if (this.stages.size <= MAX_STAGES) break;
      this.stages.delete(oldest);
    }
    this.changed = true;
    this.observer.onStage?.(progress);
  };

  readonly log = (source: string, text: string): void => {
    const line = { time: this.host.clock.now(), source, text };
    this.observer.onLog?.(line);
    if (this.logCharacters > MAX_LOG_CHARACTERS) return;
    this.logCharacters += source.length + text.length;
    const full = this.logCharacters > MAX_LOG_CHARACTERS;
    this.lines.push(full ? { ...line, text: "The job logs too much, so the rest is not kept." } : line);
  };

  get status(): JobStatus {
    const { clock, memoryMb } = this.host;
    const usage = addUsage(addUsage({ ...this.usage }, this.host.usage), this.hostUsageBefore, -1);
    if (memoryMb !== undefined) {
      usage.invokes++;
      usage.gbSeconds += ((memoryMb / 1024) * (clock.now() - this.tookOverAt)) / 1000;
    }
    const startedAt = this.earlier?.startedAt ?? this.tookOverAt;
    const stages = [...this.stages.values()];
    return { version: JOB_FORMAT, startedAt, updatedAt: clock.now(), epoch: this.epoch, stages, usage };
  }

  /** Stores what is new; with `final`, the status even if no stage has moved. */
  async flush(final = false): Promise<void> {
    const { store } = this.host;
    const { lines, changed } = this;
    this.lines = [];
    this.changed = false;
    const logKey = numbered(`${numbered(keys.logs(this.jobId), this.epoch)}-`, this.logObjects);
    if (lines.length > 0) this.logObjects++;
    await Promise.all([
      lines.length > 0 && store.put(logKey, toBytes({ version: JOB_FORMAT, lines })),
      (changed || final) && store.put(keys.status(this.jobId), toBytes(this.status)),
    ]);
  }
}
