import { JobError } from "../../base/errors/failure.ts";
import type { LambentError } from "../../base/errors/lambent-error.ts";
import { deferred } from "../../base/streams/parallel.ts";
import type { Call } from "../lineage/session.ts";
import type { ClosureRecorder } from "../replay/closures/records.ts";
import type { Driver } from "../replay/driver.ts";
import type { History, Release } from "../replay/history.ts";
import { briefPlan, Divergence, mismatchError, planOf } from "../replay/nondeterminism.ts";
import type { Ended, Executor } from "./job-env.ts";
import type { Journal } from "./journal.ts";

/** Stands between a conductor and its driver. Only a shell has one. */
export interface Supervisor {
  /** The call to run in place of this one. */
  supervise(call: Call): Call;
  /** Called between a live turn and its record. */
  review(driver: Driver, release: Release | undefined): Promise<void>;
}

/**
 * Takes a driver to its end: replays what the journal has, then starts the calls that it makes and hands it their
 * results one at a time, each only once it is durable. Every replay then sees them in that same order.
 */
export class Conductor {
  private readonly ended: Ended[] = [];
  private wake = deferred<void>();
  private lastStarted = -1;
  private stopped = false;

  constructor(
    private readonly driver: Driver,
    private readonly closures: ClosureRecorder,
    private readonly executor: Executor,
    private readonly journal: Journal,
    private readonly history: History,
    private readonly onPlan?: (plan: string) => void,
    private readonly supervisor?: Supervisor,
  ) {
    driver.finished.promise.then(() => this.wake.resolve());
  }

  /** Resolves with what the driver returned. After `stop` it never settles. */
  async run(): Promise<unknown> {
    const { driver, executor } = this;
    const { ledger } = executor;
    await this.catchUp();
    if (ledger.dangling || driver.steps === 0) await this.turn(ledger.dangling);

    while (!this.isOver()) {
      this.startPending();
      const next = this.stopped ? undefined : this.ended.shift();
      if (!next) {
        this.wake = deferred();
        await this.wake.promise;
        continue;
      }
      // A worker that disagrees with the driver is not something for the driver to catch.
      if (next.failure?.code === "replay") throw new JobError(next.failure);
      const release = executor.release(next);
      await this.journal.flush();
      if (!this.stopped) await this.turn(release);
    }
    const outcome = driver.outcome as NonNullable<Driver["outcome"]>;
    if ("error" in outcome) throw outcome.error;
    if (driver.ignoredFailure) throw driver.ignoredFailure;
    return outcome.value;
  }

  /** Gives the driver no more turns. */
  stop(): void {
    this.stopped = true;
  }

  /** A save that the driver forgot to await is finished all the same; the loser of a race is not. */
  private isOver(): boolean {
    const { outcome, pending } = this.driver;
    return outcome !== undefined && ("error" in outcome || ![...pending.values()].some(({ call }) => call.effects));
  }

  private async catchUp(): Promise<void> {
    const { steps, plans } = this.executor.ledger;
    for (const step of steps.splice(0)) {
      await this.driver.replay(step).catch((error) => {
        throw error instanceof Divergence ? mismatchError(plans[error.call], error.replayedPlan) : error;
      });
      this.history.add(step);
    }
    this.driver.dropped.length = 0;
    this.closures.live = true;
  }

  private async turn(release: Release | undefined): Promise<void> {
    const { driver, executor } = this;
    if (release) this.closures.ended(release.call);
    const { step, started } = await driver.live(release);
    try {
      step.closures = this.closures.finishTurn(driver.hasSecrets);
    } catch (error) {
      driver.refuse(error as LambentError);
    }
    await this.supervisor?.review(driver, release);
    if (driver.outcome && "error" in driver.outcome) return;
    const { release: _recorded, ...rest } = step;
    executor.ledger.record({ type: "turn", step: rest, plans: started.map(({ call }) => briefPlan(call)) });
    this.history.add(step);
    await executor.drop(driver.dropped.splice(0));
  }

  private startPending(): void {
    for (const started of this.driver.pending.values()) {
      if (this.stopped || started.id <= this.lastStarted) continue;
      this.lastStarted = started.id;
      this.onPlan?.(planOf(started.call));
      this.executor.execute(this.supervisor?.supervise(started.call) ?? started.call, started).then((ended) => {
        this.ended.push(ended);
        this.wake.resolve();
      });
    }
  }
}
