import { toJson } from "../../base/codec/json.ts";
import { ownFailure, toFailure } from "../../base/errors/failure.ts";
import { isLambentError, LambentError } from "../../base/errors/lambent-error.ts";
import { afterRejections } from "../../base/errors/promises.ts";
import type { SourceLocator } from "../../base/errors/source-locator.ts";
import { repeat } from "../../base/ports/clock.ts";
import { deferred } from "../../base/streams/parallel.ts";
import { putChecked } from "../blocks/checked-objects.ts";
import { costOf } from "../job/cost.ts";
import { keys } from "../job/store-keys.ts";
import type { Conclusion } from "../lineage/lineage.ts";
import { ClosureRecorder } from "../replay/closures/records.ts";
import { Driver } from "../replay/driver.ts";
import { History } from "../replay/history.ts";
import { ActionRun } from "./action-run.ts";
import type { DriverKind, Supervisor } from "./driver-kind.ts";
import { DriverLoop } from "./driver-loop.ts";
import { createJobEnv, type JobEnv, releaseAll } from "./job-env.ts";
import { type CoordinatorParts, type Ending, endJob, handOver, type JobOutcome, STEP_DOWN_MS } from "./shutdown.ts";
import type { Observer } from "./status-reporter.ts";

export interface CoordinateOptions {
  observer?: Observer;
  /** Aborting cancels the job, or fails it if the reason is an error other than an `AbortError`. */
  signal?: AbortSignal;
  /** The last coordinator is known to be dead, so do not wait for its lease to run out. */
  force?: boolean;
}

const HEARTBEAT_MS = 1000;
const CLOCK_SKEW_MS = 5000;
/** Four days of 15-minute coordinators. It stands in for Lambda's own loop detection, which hand-overs must turn off. */
const MAX_EPOCHS = 400;
const MAX_IDLE_EPOCHS = 5;
const CONCLUDING = "concluding";

/** Leads a job for as long as it holds the lease: runs the driver, reports, and at last ends the job or hands it over. */
export class Coordinator {
  private readonly env: JobEnv;
  private readonly history: History;
  private readonly interrupted = deferred<JobOutcome | "step down">();
  private readonly stepDownAt: number;
  private readonly supervisor?: Supervisor;
  private driver?: Driver;
  private loop?: DriverLoop;
  private stopping = false;
  private locate?: SourceLocator;

  constructor(
    private readonly parts: CoordinatorParts,
    private readonly kind: DriverKind,
    private readonly options: CoordinateOptions,
  ) {
    const { record, host, lease, state, reporter } = parts;
    const { deadline = Infinity, clock, store } = host;
    const askedMs = Number.isFinite(deadline)
      ? (record.spec.settings["coordinator.seconds"] ?? Infinity) * 1000
      : Infinity;
    this.stepDownAt = Math.min(deadline - Math.min(STEP_DOWN_MS, (deadline - clock.now()) / 4), clock.now() + askedMs);
    const prefix = `${keys.messages(record.spec.id)}history-${lease.epoch}-`;
    this.history = new History(prefix, (key, bytes) => putChecked(store, key, bytes));
    this.env = createJobEnv({
      spec: record.spec,
      host,
      state,
      epoch: lease.epoch,
      meter: reporter.meter,
      attempts: reporter.attempts,
      earlier: record.status?.stages ?? [],
      orphanedAt: this.stepDownAt - CLOCK_SKEW_MS,
      history: (turns) => this.history.upTo(turns),
      fence: () => this.fence(),
      onProgress: reporter.stage,
      log: reporter.log,
    });
    const adoptable = new Set([...state.orphans.values()].map(({ attempt }) => attempt));
    reporter.attempts.endAll(
      { outcome: "lost", error: "Its coordinator went away." },
      record.status?.updatedAt ?? 0,
      adoptable,
    );
    reporter.onAttempt = () => this.checkCost();
    this.supervisor = kind.supervise?.(this.env, reporter, () => this.interrupted.resolve("step down"));
  }

  async lead(): Promise<Ending> {
    const { journal, host, reporter } = this.parts;
    reporter.events.tookOver();
    const stopHeartbeat = repeat(host.clock, HEARTBEAT_MS, () => this.heartbeat());
    const stopWatching = this.watch();
    try {
      const outcome = await Promise.race([this.interrupted.promise, journal.broken.promise, this.drive()]).finally(
        () => {
          this.stopping = true;
          this.loop?.stop();
          return this.supervisor?.close();
        },
      );
      const orphans = await this.env.tasks.stop();
      const shutdown = { ...this.parts, env: this.env, stopHeartbeat };
      return await (outcome === "step down"
        ? handOver(shutdown, orphans)
        : endJob(shutdown, outcome, this.driver?.lineage));
    } finally {
      stopWatching();
      journal.close().catch(() => {});
      await this.env.tasks.stop();
      await releaseAll(this.env);
      await stopHeartbeat();
    }
  }

  /** Called before work that cannot be undone. It throws if this coordinator has been replaced, or is stepping down. */
  private async fence(): Promise<void> {
    await this.parts.journal.fence();
    if (this.stopping) throw new LambentError("cancelled", "The coordinator is stepping down.");
  }

  private async drive(): Promise<JobOutcome> {
    const { record, host, journal, reporter } = this.parts;
    const { spec } = record;
    // A failure of the store here is not the job's fault. That error ends this coordinator only, and the job can be
    // resumed.
    const loading = Promise.all([
      this.supervisor?.program ?? this.kind.load(host.store, spec.bundle),
      this.isCancelled(),
    ]);
    await loading.catch((error) => (isLambentError(error) ? undefined : Promise.reject(error)));
    try {
      const [program, cancelled] = await loading;
      if ((cancelled && !this.isConcluding) || this.stopping) return { state: "cancelled" };
      this.checkNotLooping();
      this.locate = program.locate;
      const log = (text: string): void => reporter.log("driver", text);
      const closures = new ClosureRecorder(program, (id) => this.env.settled.has(id), host.sealKey);
      const driver = new Driver({ spec, program, host, reads: this.env.blocks, onCall: closures.capture, log });
      this.driver = driver;
      this.loop = new DriverLoop(
        driver,
        closures,
        this.env,
        journal,
        this.history,
        this.options.observer?.onPlan,
        this.supervisor,
      );
      const value = await this.loop.run().then(afterRejections);
      const json = toJson(value);
      return { state: "succeeded", value, json, ...(await this.conclude(driver)) };
    } catch (error) {
      return { state: "failed", failure: toFailure(error, this.locate) };
    }
  }

  private async conclude({ lineage, turns }: Driver): Promise<Conclusion | undefined> {
    if (!lineage.conclude) return undefined;
    await this.parts.state.remember(CONCLUDING, async () => true);
    await this.fence();
    return lineage.conclude(new ActionRun(this.env, { id: -1, turns, idLimit: lineage.idLimit }));
  }

  /** The job may have changed what later runs see, so it must end as a success. */
  private get isConcluding(): boolean {
    return this.parts.state.facts.has(CONCLUDING);
  }

  private interrupt(outcome: JobOutcome): void {
    if (!this.isConcluding) this.interrupted.resolve(outcome);
  }

  private checkNotLooping(): void {
    const { lease, state } = this.parts;
    if (lease.epoch > MAX_EPOCHS) {
      throw new LambentError("limit", `The job has outlived ${MAX_EPOCHS} coordinators. Split it into several jobs.`);
    }
    if (state.idleEpochs >= MAX_IDLE_EPOCHS) {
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
    // The signal carries errors that the driver let escape, and a supervisor deals with those itself.
    const signal = this.supervisor ? undefined : this.options.signal;
    const onAbort = (): void => {
      const failed = signal?.reason instanceof Error && signal.reason.name !== "AbortError";
      this.interrupt(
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

  /**
   * Renews the lease, stores the status and looks for a cancellation. If the store fails, the next heartbeat tries
   * again.
   */
  private async heartbeat(): Promise<void> {
    const { lease, reporter } = this.parts;
    this.checkCost();
    const [cancelled] = await Promise.allSettled([this.isCancelled(), lease.renewIfDue(), reporter.flush()]);
    if (cancelled.status === "fulfilled" && cancelled.value) this.interrupt({ state: "cancelled" });
  }

  private checkCost(): void {
    const { maxCost, settings, cwd } = this.parts.record.spec;
    if (maxCost === undefined) return;
    const { dollars } = costOf(this.parts.reporter.meter.usage, settings);
    if (dollars <= maxCost) return;
    const cost = cwd === undefined ? "cost" : "estimated cost";
    const limit = maxCost.toLocaleString("en-US", { maximumFractionDigits: 20 });
    const message = `The job was stopped because its ${cost} passed the limit of $${limit}. Raise --max-cost (maxCost in code), or give it less to do.`;
    this.interrupt({ state: "failed", failure: ownFailure("limit", message) });
  }

  private async isCancelled(): Promise<boolean> {
    return (await this.parts.host.store.stat(keys.cancel(this.parts.record.spec.id))) !== undefined;
  }
}
