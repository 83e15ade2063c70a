import type { CoordinatorHost } from "../../base/ports/host.ts";
import { addUsage, noUsage, type Usage } from "../../base/ports/usage.ts";
import type { AttemptsPage } from "../job/attempts.ts";
import {
  type JobRecord,
  type JobStatus,
  type JobTotals,
  type LogLine,
  type StageProgress,
  toBytes,
  totalsOf,
} from "../job/records.ts";
import { JOB_FORMAT } from "../job/spec.ts";
import { keys, numbered } from "../job/store-keys.ts";
import { AttemptLog } from "../scheduler/attempt-log.ts";
import { UsageMeter } from "../scheduler/usage-meter.ts";
import { EventLog } from "./event-log.ts";

/** Follows a job from inside its coordinator's process. */
export interface Observer {
  onStage?(progress: StageProgress): void;
  /** Given the plan of each action as it ends, with what was decided while it ran. */
  onPlan?(plan: string): void;
  onLog?(line: LogLine): void;
}

/** A status stays small enough to rewrite every second. */
const MAX_STAGES = 1000;
const MAX_STAGES_WITH_STEPS = 200;
/** A status is rewritten this often even if no stage moves, since the cost does, and to show that the job is led. */
const STALE_MS = 5000;
/** Per coordinator. An observer still sees the rest. */
const MAX_LOG_CHARACTERS = 64 << 20;

/** Keeps a job's status, attempts and logs in the store, for whoever follows it from elsewhere. */
export class StatusReporter {
  readonly meter: UsageMeter;
  readonly attempts: AttemptLog;
  readonly events: EventLog;
  /** Called as each attempt begins. */
  onAttempt = (): void => {};
  private readonly jobId: string;
  private readonly stages: Map<number, StageProgress>;
  private readonly startedAt: number;
  private dropped?: JobTotals;
  private readonly lines: LogLine[] = [];
  private logCharacters = 0;
  private logObjects = 0;
  private storingLogs: Promise<unknown> = Promise.resolve();
  private staleAt = 0;

  constructor(
    private readonly host: CoordinatorHost,
    { spec, status: earlier }: JobRecord,
    private readonly epoch: number,
    private readonly observer: Observer,
    hostUsageBefore: Usage,
  ) {
    this.jobId = spec.id;
    this.meter = new UsageMeter(host, spec.settings.memoryMb, hostUsageBefore, earlier?.usage);
    this.events = new EventLog(spec, epoch, host.monitor);
    this.attempts = new AttemptLog(
      host.clock,
      { began: () => this.onAttempt(), ended: (attempt) => this.events.attemptEnded(attempt) },
      earlier?.attempts,
    );
    this.stages = new Map(earlier?.stages.map((stage) => [stage.id, { ...stage, running: 0 }]));
    this.dropped = earlier?.dropped;
    this.startedAt = earlier?.startedAt ?? host.clock.now();
  }

  readonly stage = (progress: StageProgress): void => {
    this.stages.set(progress.id, progress);
    for (const oldest of this.stages.values()) {
      if (this.stages.size <= MAX_STAGES) break;
      this.dropped = totalsOf({ stages: [oldest], dropped: this.dropped });
      this.stages.delete(oldest.id);
    }
    this.staleAt = 0;
    this.events.stageMoved(progress);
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

  /** Stores what is new. */
  async flush(): Promise<void> {
    await (this.host.clock.now() >= this.staleAt ? this.flushAll() : this.storeLogs());
  }

  /** Stores all, and answers the status. Its usage counts its own write, and the requests that are `toCome` after it. */
  async flushAll(toCome: Partial<Usage> = {}): Promise<JobStatus> {
    const { store, clock } = this.host;
    this.staleAt = clock.now() + STALE_MS;
    await this.storeLogs();
    // The status names the pages, so they go first.
    await this.attempts.storePages((page, attempts) =>
      store.put(keys.attempts(this.jobId, page), toBytes({ version: JOB_FORMAT, attempts } satisfies AttemptsPage)),
    );
    const bare = this.stages.size - MAX_STAGES_WITH_STEPS;
    const status: JobStatus = {
      version: JOB_FORMAT,
      startedAt: this.startedAt,
      updatedAt: clock.now(),
      epoch: this.epoch,
      stages: [...this.stages.values()].map((stage, i) => (i < bare ? { ...stage, steps: [] } : stage)),
      dropped: this.dropped,
      attempts: this.attempts.latest,
      usage: addUsage(this.meter.usage, { ...noUsage(), ...toCome, writes: (toCome.writes ?? 0) + 1 }),
    };
    await store.put(keys.status(this.jobId), toBytes(status));
    return status;
  }

  /** Resolves once all the lines so far are stored. Objects are written in order, so a reader's cursor skips none. */
  storeLogs(): Promise<void> {
    const stored = this.storingLogs.then(async () => {
      const lines = this.lines.splice(0);
      if (lines.length === 0) return;
      const key = numbered(`${numbered(keys.logs(this.jobId), this.epoch)}-`, this.logObjects++);
      await this.host.store.put(key, toBytes({ version: JOB_FORMAT, lines }));
    });
    this.storingLogs = stored.catch(() => {});
    return stored;
  }
}
