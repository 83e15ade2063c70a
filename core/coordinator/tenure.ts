import { putChecked } from "../blocks/checked-objects.ts";
import { toJson } from "../codec/json.ts";
import { type Failure, toFailure } from "../errors/failure.ts";
import { isLambentError, LambentError } from "../errors/lambent-error.ts";
import type { SourceLocator } from "../errors/source-locator.ts";
import { deferred } from "../flow/parallel.ts";
import { Bundle } from "../job/bundle.ts";
import { costOf } from "../job/cost.ts";
import { keys } from "../job/keys.ts";
import { type JobEnd, type JobRecord, toBytes } from "../job/records.ts";
import { JOB_FORMAT } from "../job/spec.ts";
import { repeat } from "../ports/clock.ts";
import type { CoordinatorHost } from "../ports/host.ts";
import { Driver } from "../replay/driver.ts";
import { History } from "../replay/history.ts";
import { isShell } from "../shell/mailbox.ts";
import { cleanUp, cleanUpRequests } from "./clean-up.ts";
import { Conductor } from "./conductor.ts";
import { Executor } from "./executor.ts";
import { type Journal, Superseded } from "./journal.ts";
import type { Lease } from "./lease.ts";
import type { Ledger } from "./ledger.ts";
import type { Observer, Reporter } from "./reporter.ts";
import { ShellHost } from "./shell-host.ts";

export interface CoordinateOptions {
  observer?: Observer;
  /** Aborting cancels the job, or fails it if the reason is an error other than an `AbortError`. */
  signal?: AbortSignal;
  /** The last coordinator is known to be dead, so do not wait for its lease to run out. */
  force?: boolean;
}

type Verdict =
  { state: "succeeded"; value: unknown; json: string } | { state: "failed"; failure: Failure } | { state: "cancelled" };

export type Ending =
  | (Verdict & Required<JobRecord>)
  /** The job goes on, and the host must start another coordinator for it. */
  | { state: "handed-over" }
  /** Another coordinator has it, or has ended it. */
  | { state: "elsewhere" };

interface Parts {
  record: JobRecord;
  host: CoordinatorHost;
  lease: Lease;
  journal: Journal;
  ledger: Ledger;
  reporter: Reporter;
}

const HEARTBEAT_MS = 1000;
/** The time kept for stepping down, if the coordinator has at least four times that. */
const STEP_DOWN_MS = 30_000;
const CLOCK_SKEW_MS = 5000;
/** Four days of 15-minute coordinators. It stands in for Lambda's own loop detection, which hand-overs must turn off. */
const MAX_EPOCHS = 400;
const MAX_IDLE_EPOCHS = 5;

/** One coordinator's time in the lead. */
export class Tenure {
  private readonly executor: Executor;
  private readonly history: History;
  private readonly interrupted = deferred<Verdict | "step down">();
  private readonly stepDownAt: number;
  private readonly shell?: ShellHost;
  private driver?: Driver;
  private conductor?: Conductor;
  private stopping = false;
  private locate: SourceLocator = () => [];

  constructor(
    private readonly parts: Parts,
    private readonly options: CoordinateOptions,
  ) {
    const { record, host, lease, ledger, reporter } = parts;
    const { deadline = Infinity, clock, store } = host;
    this.stepDownAt = deadline - Math.min(STEP_DOWN_MS, (deadline - clock.now()) / 4);
    let snapshots = 0;
    this.history = new History(async (bytes) => {
      const key = `${keys.messages(record.spec.id)}history-${lease.epoch}-${snapshots++}`;
      await putChecked(store, key, bytes);
      return key;
    });
    this.executor = new Executor({
      spec: record.spec,
      host,
      ledger,
      epoch: lease.epoch,
      meter: reporter.meter,
      attempts: reporter.attempts,
      earlier: record.status?.stages ?? [],
      orphanedAt: this.stepDownAt - CLOCK_SKEW_MS,
      history: (steps) => this.history.upTo(steps),
      fence: () => this.fence(),
      onProgress: reporter.stage,
      onLog: reporter.log,
    });
    const adoptable = new Set([...ledger.orphans.values()].map(({ attempt }) => attempt));
    reporter.attempts.endAll(
      { outcome: "lost", error: "Its coordinator went away." },
      record.status?.updatedAt ?? 0,
      adoptable,
    );
    reporter.onAttempt = () => this.checkCost();
    if (isShell(record.spec))
      this.shell = new ShellHost(host, this.executor, reporter, () => this.interrupted.resolve("step down"));
  }

  async serve(): Promise<Ending> {
    const { journal, host, reporter } = this.parts;
    reporter.announcer.tookOver();
    const stopHeartbeat = repeat(host.clock, HEARTBEAT_MS, () => this.heartbeat());
    const stopWatching = this.watch();
    try {
      const verdict = await Promise.race([this.interrupted.promise, journal.broken.promise, this.drive()]).finally(
        () => {
          this.stopping = true;
          this.conductor?.stop();
          return this.shell?.close();
        },
      );
      const orphans = await this.executor.scheduler.stop();
      if (verdict !== "step down") return await this.end(verdict, stopHeartbeat);
      this.parts.ledger.record({ type: "orphans", orphans });
      return await this.handOver(stopHeartbeat);
    } finally {
      stopWatching();
      journal.close().catch(() => {});
      await this.executor.scheduler.stop();
      await stopHeartbeat();
    }
  }

  /** What may not be undone is not begun by a coordinator that is on its way out. */
  private async fence(): Promise<void> {
    await this.parts.journal.fence();
    if (this.stopping) throw new LambentError("cancelled", "The coordinator is stepping down.");
  }

  private async drive(): Promise<Verdict> {
    const { record, host, journal, reporter } = this.parts;
    const { spec } = record;
    // A store that fails here is no fault of the job's, so that error is left to end this coordinator alone.
    const loading = Promise.all([this.shell?.program ?? Bundle.load(host.store, spec.bundle), this.isCancelled()]);
    await loading.catch((error) => (isLambentError(error) ? undefined : Promise.reject(error)));
    try {
      const [bundle, cancelled] = await loading;
      if (cancelled || this.stopping) return { state: "cancelled" };
      this.checkNotLooping();
      this.locate = bundle.locate;
      const log = (text: string): void => reporter.log("driver", text);
      const driver = new Driver({ spec, bundle, host, reads: this.executor, onWorker: false, log });
      this.driver = driver;
      this.conductor = new Conductor(
        driver,
        this.executor,
        journal,
        this.history,
        this.options.observer?.onPlan,
        this.shell,
      );
      const value = await this.conductor.run();
      return { state: "succeeded", value, json: toJson(value) };
    } catch (error) {
      return { state: "failed", failure: toFailure(error, this.locate) };
    }
  }

  private checkNotLooping(): void {
    const { lease, ledger } = this.parts;
    if (lease.epoch > MAX_EPOCHS) {
      throw new LambentError("limit", `The job has outlived ${MAX_EPOCHS} coordinators. Split it into several jobs.`);
    }
    if (ledger.idleEpochs >= MAX_IDLE_EPOCHS) {
      const remedy = "The driver probably runs out of memory or time: collect less, and move heavy work into tasks.";
      throw new LambentError(
        "limit",
        `${MAX_IDLE_EPOCHS} coordinators in a row died without getting further. ${remedy}`,
      );
    }
  }

  /** Listens for the deadline and the signal, until the returned function is called. */
  private watch(): () => void {
    const { clock } = this.parts.host;
    // A shell sees to the errors that its driver lets escape.
    const signal = this.shell ? undefined : this.options.signal;
    const onAbort = (): void => {
      const failed = signal?.reason instanceof Error && signal.reason.name !== "AbortError";
      this.interrupted.resolve(
        failed ? { state: "failed", failure: toFailure(signal.reason, this.locate) } : { state: "cancelled" },
      );
    };
    if (signal?.aborted) onAbort();
    signal?.addEventListener("abort", onAbort);
    const onDeadline = (): void => this.interrupted.resolve("step down");
    const cancel = Number.isFinite(this.stepDownAt)
      ? clock.after(this.stepDownAt - clock.now(), onDeadline)
      : undefined;
    return () => {
      signal?.removeEventListener("abort", onAbort);
      cancel?.();
    };
  }

  /** A beat that the store fails is made up for by the next. */
  private async heartbeat(): Promise<void> {
    const { lease, reporter } = this.parts;
    this.checkCost();
    const [cancelled] = await Promise.allSettled([this.isCancelled(), lease.renewIfDue(), reporter.flush()]);
    if (cancelled.status === "fulfilled" && cancelled.value) this.interrupted.resolve({ state: "cancelled" });
  }

  private checkCost(): void {
    const { maxCost, settings, cwd } = this.parts.record.spec;
    if (maxCost === undefined) return;
    const { dollars } = costOf(this.parts.reporter.meter.usage, settings);
    if (dollars <= maxCost) return;
    const cost = cwd === undefined ? "cost" : "estimated cost";
    const limit = maxCost.toLocaleString("en-US", { maximumFractionDigits: 20 });
    const message = `The job was stopped because its ${cost} passed the limit of $${limit}. Raise --max-cost (maxCost in code), or give it less to do.`;
    this.interrupted.resolve({
      state: "failed",
      failure: { name: "LambentError", code: "limit", message, frames: [] },
    });
  }

  private async isCancelled(): Promise<boolean> {
    return (await this.parts.host.store.stat(keys.cancel(this.parts.record.spec.id))) !== undefined;
  }

  private async handOver(stopHeartbeat: () => Promise<void>): Promise<Ending> {
    const { host, journal, lease, reporter } = this.parts;
    // An `sc.once` under way gets half the time that is left, as the next coordinator would have to run it again.
    const patience = deferred<void>();
    const leftMs = Math.min((host.deadline ?? 0) - host.clock.now(), STEP_DOWN_MS);
    const cancel = host.clock.after(leftMs / 2, patience.resolve);
    await Promise.race([Promise.allSettled(this.executor.looking.values()), patience.promise]).finally(cancel);
    await stopHeartbeat();
    await journal.close();
    await reporter.flushAll({ writes: 1 });
    await lease.release();
    reporter.announcer.handedOver();
    return { state: "handed-over" };
  }

  private async end(verdict: Verdict, stopHeartbeat: () => Promise<void>): Promise<Ending> {
    const { record, host, journal, ledger, lease, reporter } = this.parts;
    const { id } = record.spec;
    const { epoch } = lease;
    await Promise.allSettled(this.executor.committing);
    await Promise.all([stopHeartbeat(), journal.fence().then(() => journal.close())]);
    if (verdict.state === "succeeded") await host.store.put(keys.result(id, epoch), Buffer.from(verdict.json));
    const { leftovers } = ledger;
    const toCome = cleanUpRequests(leftovers);
    reporter.attempts.endAll({ outcome: "stopped" }, host.clock.now());
    let status = await reporter.flushAll({ ...toCome, writes: toCome.writes + 1 });
    const failure = verdict.state === "failed" ? verdict.failure : undefined;
    const end: JobEnd = {
      version: JOB_FORMAT,
      state: verdict.state,
      endedAt: host.clock.now(),
      epoch,
      failure,
      leftovers,
    };
    if (!(await host.store.create(keys.end(id), toBytes(end)))) throw new Superseded();
    try {
      if (this.driver) await this.executor.letGo(this.driver.lineage);
      await cleanUp(host, id, leftovers);
      const { usage } = reporter.meter;
      const tookMore = (["reads", "writes", "deletes"] as const).some((name) => usage[name] > status.usage[name]);
      if (tookMore) status = await reporter.flushAll().catch(() => status);
    } finally {
      reporter.announcer.ended(end, status);
    }
    return { ...verdict, spec: record.spec, status, end };
  }
}
