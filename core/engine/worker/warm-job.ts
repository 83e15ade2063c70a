import { isLambentError } from "../../base/errors/lambent-error.ts";
import { afterRejections } from "../../base/errors/promises.ts";
import type { WorkerHost } from "../../base/ports/host.ts";
import type { BlockCache } from "../blocks/block-cache.ts";
import type { Program } from "../job/program.ts";
import type { JobSpec } from "../job/spec.ts";
import type { Operation, Tally } from "../lineage/lineage.ts";
import { WorkerValues } from "../lineage/worker-values.ts";
import { Driver, type DriverOptions } from "../replay/driver.ts";
import type { HistoryRef } from "../replay/history.ts";
import { NondeterminismError } from "../replay/nondeterminism.ts";
import { setEnvironment } from "../replay/set-environment.ts";
import { turnsOf } from "./history-reader.ts";
import type { Commit, TaskMessage } from "./messages.ts";
import { closeDriver, Replica, StaleReplicaError } from "./replica.ts";
import type { Twin } from "./reseeder.ts";
import { RunningTask } from "./running-task.ts";
import { WorkerReads } from "./worker-reads.ts";

/**
 * Matches the errors of a client that has been closed or used already. An earlier task on this replica may be the
 * cause, so the task is tried on a new one.
 */
const USED_UP = /already|\bafter\b.*\b(end|clos|destroy)|\b(is|been|was) (closed|ended|destroyed)/i;
/** A bound on how often one task starts again on a new replica. Each cause can arise only a few times. */
const MOST_STARTS = 20;

/** What a worker keeps of the job that it last worked on: a replica of its driver, and the values of `sc.perWorker`. */
export class WarmJob {
  /** The task under way, or the last try at it. */
  task?: RunningTask;
  private readonly values = new WorkerValues();
  private readonly environment = { ...process.env };
  private readonly reads: WorkerReads;
  private replica?: Replica;
  private history?: HistoryRef;
  private log: (line: string) => void = () => {};
  private running = false;
  private closing = false;
  private replicas = 0;
  private skims = true;
  private warned = false;

  constructor(
    readonly spec: JobSpec,
    private readonly program: Program,
    private readonly host: WorkerHost,
    private readonly cache: BlockCache,
  ) {
    this.reads = new WorkerReads(host.store, cache);
  }

  /** Whether there is anything for `close` to do. */
  get holdsOpen(): boolean {
    return !this.values.isEmpty || Boolean(this.replica?.resources.size);
  }

  /** `escaped` rejects with an error that nothing caught. */
  async run(message: TaskMessage, log: (line: string) => void, escaped?: Promise<never>): Promise<Commit> {
    const { reads } = this;
    this.log = log;
    // A new coordinator may have run the last turns again, with other readings of the clock.
    if (this.history?.prefix !== message.history.prefix) await this.discard();
    this.history = message.history;
    try {
      for (let starts = 1; ; ) {
        const replica = this.replica ?? this.newReplica();
        const hadResources = replica.resources.size > 0;
        const wasUsed = replica.used;
        const running = this.runOn(replica, message);
        const [tried] = await Promise.allSettled([
          escaped ? Promise.race([running.then(afterRejections), escaped]) : running,
        ]);
        this.running = false;
        // The user's code may have caught the error for a missing broadcast, so neither ending can be trusted.
        const missing = reads.missing.splice(0);
        if (replica.spoiled || (tried.status === "rejected" && missing.length === 0)) await this.discard();
        if (missing.length > 0) {
          await reads.fetch(missing);
          continue;
        }
        if (tried.status === "fulfilled") return tried.value;
        const { reason } = tried;
        const isUsedUp = hadResources && !isLambentError(reason) && USED_UP.test(String(reason?.message));
        const isStale =
          reason instanceof StaleReplicaError ||
          (reason instanceof NondeterminismError && (wasUsed || replica.driver.skimmed));
        if ((!isStale && !isUsedUp) || starts++ > MOST_STARTS) throw reason;
        if (replica.driver.skimmed) this.skims = false;
      }
    } finally {
      reads.release();
    }
  }

  async close(log = this.log): Promise<void> {
    this.log = log;
    this.closing = true;
    await this.values.close(log);
    await this.discard();
    // The next job on this worker must not find this one's settings or secrets.
    const names = Object.keys({ ...process.env, ...this.environment });
    setEnvironment(names.map((name) => [name, this.environment[name]]));
  }

  private async runOn(replica: Replica, message: TaskMessage): Promise<Commit> {
    const { driver } = replica;
    const { history } = message;
    try {
      for await (const record of this.turns(driver.turns, history.turns)) await replica.replay(record);
    } catch (error) {
      replica.spoiled = true;
      throw error;
    }
    replica.spoiled ||= this.reads.missing.length > 0;
    const stage = driver.lineage.stageOf(message.stage);
    if (!stage)
      throw driver.turns > history.turns ? new StaleReplicaError() : new NondeterminismError(-1, "other datasets");
    replica.begin(message.call, history.turns, stage.options.effects ?? false);
    this.task = new RunningTask(message, stage, this.host, this.log, { cache: this.cache, closures: replica });
    this.running = true;
    try {
      return await this.task.perform();
    } finally {
      this.running = false;
      this.warnOfRepeats(replica.end(), replica);
    }
  }

  /**
   * Warns when a task changes a variable in a job that also drew random numbers, which is how home-made ids look. It is
   * no error, since harmless code looks the same.
   */
  private warnOfRepeats(variable: string | undefined, { userDrew }: Replica): void {
    if (variable === undefined || !userDrew || this.warned) return;
    this.warned = true;
    this.log(
      `This task changed \`${variable}\`, and every task starts again from the driver's value. ` +
        "If ids are made from it they repeat: make their generator in sc.perWorker.",
    );
  }

  private turns(from: number, to: number): ReturnType<typeof turnsOf> {
    const history = { ...(this.history as HistoryRef), turns: to };
    return turnsOf(history, from, this.host.store, this.replicas > 1 ? this.cache : undefined);
  }

  private optionsFor(onOperation?: (operation: Operation) => void): DriverOptions & { reads: WorkerReads } {
    const { spec, program, host, reads, values } = this;
    // A value that is closing counts as a task, so that what it logs is kept.
    const tally = (): Tally | undefined => (this.running ? this.task?.tally : this.closing ? new Map() : undefined);
    return {
      spec,
      program,
      host,
      reads,
      worker: { tally, perWorker: values, onOperation },
      log: (line) => this.log(line),
    };
  }

  private newReplica(): Replica {
    this.replicas++;
    this.replica = new Replica({ ...this.optionsFor(), skims: this.skims }, (turns) => this.replayTwin(turns));
    return this.replica;
  }

  private async replayTwin(turns: number): Promise<Twin> {
    // The task has begun, and what the twin logs or adds to accumulators is not the task's.
    this.running = false;
    const operations = new Map<number, Operation>();
    const options = { ...this.optionsFor((operation) => operations.set(operation.id, operation)), isTwin: true };
    const driver = new Driver(options);
    try {
      for await (const record of this.turns(0, Math.min(turns, (this.history as HistoryRef).turns))) {
        await this.reads.fetch(record.broadcasts ?? []);
        await driver.replay(record);
      }
    } catch (error) {
      // The twin's random numbers have led it down another branch. The state that its packages have reached so far is
      // enough.
      if (!(error instanceof NondeterminismError)) throw error;
    } finally {
      this.running = true;
    }
    await closeDriver(driver, options);
    return { driver, operations };
  }

  private async discard(): Promise<void> {
    const { replica } = this;
    this.replica = undefined;
    await replica?.close();
  }
}
