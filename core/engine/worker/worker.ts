import { randomBytes } from "node:crypto";
import { toFailure } from "../../base/errors/failure.ts";
import { isLambentError } from "../../base/errors/lambent-error.ts";
import { repeat } from "../../base/ports/clock.ts";
import type { WorkerHost } from "../../base/ports/host.ts";
import { addUsage } from "../../base/ports/usage.ts";
import { warmBytesFor } from "../../base/workspace/budget.ts";
import { reclaim } from "../../base/workspace/reclaim.ts";
import { BlockCache } from "../blocks/block-cache.ts";
import { putChecked } from "../blocks/checked-objects.ts";
import { noMeasures } from "../job/attempts.ts";
import type { Program, ProgramLoader } from "../job/program.ts";
import { keys } from "../job/store-keys.ts";
import { NondeterminismError } from "../replay/nondeterminism.ts";
import { orphanReplyKey, type TaskMessage, type TaskReply, unwrap, wrap } from "./messages.ts";
import type { RunningTask } from "./running-task.ts";
import { TaskLog } from "./task-log.ts";
import { WarmJob } from "./warm-job.ts";

const MAX_PROGRAMS = 4;
const END_POLL_MS = 5000;

/** Runs task messages, one at a time. Between them it keeps programs, the last job's driver and recently read blocks. */
export class Worker {
  private readonly programs = new Map<string, Program>();
  private readonly cache = new BlockCache();
  private readonly id = randomBytes(4).toString("hex");
  private tasksRun = 0;
  private job?: WarmJob;

  constructor(
    private readonly host: WorkerHost,
    private readonly load: ProgramLoader,
  ) {}

  /** Answers the packed reply. It rejects only if the store fails it. */
  async run(bytes: Uint8Array, escaped?: Promise<never>): Promise<Uint8Array> {
    const { store, clock, usage } = this.host;
    const before = { ...usage };
    const startedAt = clock.now();
    const message = await unwrap<TaskMessage>(bytes, store);
    const { spec, attempt, orphanedAt } = message;
    this.cache.capacity = warmBytesFor(spec.settings.memoryMb);
    const log = new TaskLog(this.host.log);
    const outcome = await this.watchingForEnd(message, () => this.outcomeOf(message, log, escaped));
    const reply: TaskReply = {
      outcome,
      logs: log.kept,
      usage: addUsage({ ...usage }, before, -1),
      measures: { ...(this.task?.measures ?? noMeasures()), peakMemory: process.resourceUsage().maxRSS * 1024 },
      facts: { worker: this.id, cold: this.tasksRun++ === 0, workMs: clock.now() - startedAt },
    };
    if (this.job) this.job.task = undefined;
    // The next task may fill its buffers before V8 would get round to freeing this one's.
    reclaim(spec.settings.memoryMb * 2 ** 20 * 0.4);
    const mayBeOrphaned = (): boolean => clock.now() >= (orphanedAt ?? Infinity);
    if (mayBeOrphaned()) reply.usage.writes++;
    const wrapped = await wrap(reply, store, spec.id);
    if (mayBeOrphaned()) await putChecked(store, orphanReplyKey(spec.id, attempt), wrapped);
    return wrapped;
  }

  /** Whether the last job has clients, or values of `sc.perWorker`, for `close` to close. */
  get holdsOpen(): boolean {
    return this.job?.holdsOpen ?? false;
  }

  /** Lets go of the last job. */
  async close(log = this.host.log): Promise<void> {
    const { job } = this;
    this.job = undefined;
    await job?.close(log);
  }

  private get task(): RunningTask | undefined {
    return this.job?.task;
  }

  /**
   * A Lambda worker cannot be stopped from outside. So it checks whether its job has ended, gives up if so, and deletes
   * what it wrote after the job's clean-up.
   */
  private async watchingForEnd<T>({ spec, timeoutMs }: TaskMessage, work: () => Promise<T>): Promise<T> {
    if (timeoutMs === undefined) return work();
    const isOver = (): Promise<boolean> => this.host.store.stat(keys.end(spec.id)).then(Boolean, () => false);
    const stop = repeat(this.host.clock, END_POLL_MS, async () => {
      if ((await isOver()) && this.task) this.task.abandoned = true;
    });
    const result = await work().finally(stop);
    if (this.task?.hasWritten && (await isOver())) await this.task.takeBack();
    return result;
  }

  private async outcomeOf(message: TaskMessage, log: TaskLog, escaped?: Promise<never>): Promise<TaskReply["outcome"]> {
    const { spec } = message;
    let program: Program | undefined;
    try {
      program = await this.programOf(spec.bundle);
      if (this.job?.spec.id !== spec.id || this.job.spec.seed !== spec.seed) {
        await this.close(() => {});
        this.job = new WarmJob(spec, program, this.host, this.cache);
      }
      return { commit: await this.job.run(message, log.add, escaped) };
    } catch (error) {
      if (isLambentError(error, "corrupt")) this.cache.clear();
      // Lambent's own refusal, such as that of a package which this machine lacks, says more than two plans would.
      const cause = error instanceof NondeterminismError && isLambentError(error.thrown) ? error.thrown : error;
      if (cause instanceof NondeterminismError) return { diverged: cause.call, plan: cause.replayedPlan };
      return { failure: toFailure(cause, program?.locate) };
    }
  }

  private async programOf(hash: string): Promise<Program> {
    const program = this.programs.get(hash) ?? (await this.load(this.host.store, hash));
    this.programs.delete(hash);
    this.programs.set(hash, program);
    for (const oldest of this.programs.keys()) if (this.programs.size > MAX_PROGRAMS) this.programs.delete(oldest);
    return program;
  }
}
