import { randomBytes } from "node:crypto";
import { BlockCache } from "../blocks/block-cache.ts";
import { getChecked, putChecked } from "../blocks/checked-objects.ts";
import { unpack } from "../codec/codec.ts";
import { toFailure } from "../errors/failure.ts";
import { isLambentError } from "../errors/lambent-error.ts";
import { noMeasures } from "../job/attempts.ts";
import { Bundle, type JobCode } from "../job/bundle.ts";
import { keys } from "../job/store-keys.ts";
import { repeat } from "../ports/clock.ts";
import type { WorkerHost } from "../ports/host.ts";
import { addUsage } from "../ports/usage.ts";
import { Driver } from "../replay/driver.ts";
import type { HistoryRef, ReplayStep } from "../replay/history.ts";
import { Divergence } from "../replay/mismatch.ts";
import { SHELL_BUNDLE } from "../shell/mailbox.ts";
import { ShellProgram } from "../shell/program.ts";
import { warmBytesFor } from "../workspace/budget.ts";
import { reclaim } from "../workspace/reclaim.ts";
import { type Commit, orphanReplyKey, type TaskMessage, type TaskReply, unwrap, wrap } from "./messages.ts";
import { RunningTask } from "./running-task.ts";
import { TaskLog } from "./task-log.ts";
import { WorkerReads } from "./worker-reads.ts";

const MAX_BUNDLES = 4;
const END_POLL_MS = 5000;

/** Runs task messages, one at a time. Between them it keeps bundles, the last history and recently read blocks. */
export class Worker {
  private readonly bundles = new Map<string, JobCode>();
  private readonly cache = new BlockCache();
  private readonly id = randomBytes(4).toString("hex");
  private tasksRun = 0;
  private snapshot?: { key: string; steps: Uint8Array[] };
  /** The task under way, or the last try at it. */
  private task?: RunningTask;

  constructor(private readonly host: WorkerHost) {}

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
    this.task = undefined;
    // The next task may fill its buffers before V8 would get round to freeing this one's.
    reclaim(spec.settings.memoryMb * 2 ** 20 * 0.4);
    const mayBeOrphaned = (): boolean => clock.now() >= (orphanedAt ?? Infinity);
    if (mayBeOrphaned()) reply.usage.writes++;
    const wrapped = await wrap(reply, store, spec.id);
    if (mayBeOrphaned()) await putChecked(store, orphanReplyKey(spec.id, attempt), wrapped);
    return wrapped;
  }

  /** A worker that cannot be stopped gives up when its job ends, and takes back what it wrote after the clean-up. */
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
    const reads = new WorkerReads(this.host.store, this.cache);
    let bundle: JobCode | undefined;
    try {
      bundle = await this.bundleOf(message.spec.bundle);
      const steps = await this.stepsOf(message.history);
      for (;;) {
        // The user's code may have caught the error for a missing broadcast, so neither ending can be trusted.
        const running = this.replayAndRun(message, bundle, steps, reads, log);
        const [tried] = await Promise.allSettled([escaped ? Promise.race([running, escaped]) : running]);
        if (reads.missing.length > 0) await reads.fetch();
        else if (tried.status === "fulfilled") return { commit: tried.value };
        else throw tried.reason;
      }
    } catch (error) {
      if (error instanceof Divergence) return { diverged: error.call, plan: error.replayedPlan };
      if (isLambentError(error, "corrupt")) this.cache.clear();
      return { failure: toFailure(error, bundle?.locate) };
    }
  }

  /** Each task replays from the start, so it has closures that no other task has touched, as in Spark. */
  private async replayAndRun(
    message: TaskMessage,
    bundle: JobCode,
    steps: Uint8Array[],
    reads: WorkerReads,
    log: TaskLog,
  ): Promise<Commit> {
    const { host } = this;
    const driver = new Driver({ spec: message.spec, bundle, host, reads, onWorker: true, log: log.add });
    for (const step of steps) await driver.replay(unpack<ReplayStep>(step));
    const stage = driver.lineage.stages.get(message.stage);
    if (!stage) throw new Divergence(-1, "other datasets");
    if (stage.options.effects) await reads.fetch(true);
    this.task = new RunningTask(message, driver.lineage, host, log.add, this.cache);
    driver.tally = this.task.tally;
    return this.task.perform();
  }

  private async bundleOf(hash: string): Promise<JobCode> {
    const bundle =
      this.bundles.get(hash) ?? (hash === SHELL_BUNDLE ? new ShellProgram() : await Bundle.load(this.host.store, hash));
    this.bundles.delete(hash);
    this.bundles.set(hash, bundle);
    for (const oldest of this.bundles.keys()) if (this.bundles.size > MAX_BUNDLES) this.bundles.delete(oldest);
    return bundle;
  }

  private async stepsOf({ snapshot: key, tail, steps }: HistoryRef): Promise<Uint8Array[]> {
    if (key === undefined) return tail;
    if (this.snapshot?.key !== key) {
      this.snapshot = undefined;
      const stored = await getChecked(this.host.store, key);
      if (!stored) throw new Error(`The job's history (${key}) is missing from the store.`);
      this.snapshot = { key, steps: unpack(stored) };
    }
    return [...this.snapshot.steps, ...tail].slice(0, steps);
  }
}
