import { JobError } from "../../base/errors/failure.ts";
import type { LambentError } from "../../base/errors/lambent-error.ts";
import { deferred } from "../../base/streams/parallel.ts";
import type { Call } from "../lineage/session.ts";
import type { ClosureRecorder } from "../replay/closures/records.ts";
import type { Driver } from "../replay/driver.ts";
import type { CallResult, History } from "../replay/history.ts";
import { briefPlan, explainNondeterminism, NondeterminismError } from "../replay/nondeterminism.ts";
import { ActionRun } from "./action-run.ts";
import type { Supervisor } from "./driver-kind.ts";
import type { JobEnv } from "./job-env.ts";
import type { Journal } from "./journal.ts";

/**
 * Takes a driver to its end: replays what the journal has, then starts the calls that it makes and hands it their
 * results one at a time, each only once it is durable. Every replay then sees them in that same order.
 */
export class DriverLoop {
  private readonly ended: { call: Call; run: ActionRun }[] = [];
  private wake = deferred<void>();
  private lastStarted = -1;
  private stopped = false;

  constructor(
    private readonly driver: Driver,
    private readonly closures: ClosureRecorder,
    private readonly env: JobEnv,
    private readonly journal: Journal,
    private readonly history: History,
    private readonly onPlan?: (plan: string) => void,
    private readonly supervisor?: Supervisor,
  ) {
    driver.finished.promise.then(() => this.wake.resolve());
  }

  /** Resolves with what the driver returned. After `stop` it never settles. */
  async run(): Promise<unknown> {
    const { driver, env } = this;
    const { state } = env;
    await this.catchUp();
    if (state.dangling || driver.turns === 0) await this.turn(state.dangling);

    while (!this.isOver()) {
      this.startPending();
      const next = this.stopped ? undefined : this.ended.shift();
      if (!next) {
        this.wake = deferred();
        await this.wake.promise;
        continue;
      }
      const { call, run } = next;
      // A worker that disagrees with the driver is not something for the driver to catch.
      if (run.failure?.code === "replay") throw new JobError(run.failure);
      this.onPlan?.(run.describePlan() || call.operation.site.label(call.operation.name));
      const result = run.recordResult();
      await this.journal.flush();
      if (!this.stopped) await this.turn(result);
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

  /**
   * The job waits for a save that the driver forgot to await. It does not wait for an action with no side effects, such
   * as the loser of a `Promise.race`.
   */
  private isOver(): boolean {
    const { outcome, pending } = this.driver;
    return outcome !== undefined && ("error" in outcome || ![...pending.values()].some(({ call }) => call.effects));
  }

  private async catchUp(): Promise<void> {
    const { turns, plans } = this.env.state;
    for (const record of turns.splice(0)) {
      await this.driver.replay(record).catch((error) => {
        throw error instanceof NondeterminismError
          ? explainNondeterminism(plans[error.call], error.replayedPlan)
          : error;
      });
      this.history.add(record);
    }
    this.driver.dropped.length = 0;
    this.closures.live = true;
  }

  private async turn(result: CallResult | undefined): Promise<void> {
    const { driver, env } = this;
    if (result) this.closures.ended(result.call);
    const { record, started } = await driver.live(result);
    try {
      record.closures = this.closures.finishTurn(driver.hasSecrets);
    } catch (error) {
      driver.refuse(error as LambentError);
    }
    await this.supervisor?.review(driver, result);
    if (driver.outcome && "error" in driver.outcome) return;
    const { result: _recorded, ...rest } = record;
    env.state.record({ type: "turn", step: rest, plans: started.map(({ call }) => briefPlan(call)) });
    this.history.add(record);
    await env.blocks.drop(driver.dropped.splice(0));
  }

  private startPending(): void {
    for (const started of this.driver.pending.values()) {
      if (this.stopped || started.id <= this.lastStarted) continue;
      this.lastStarted = started.id;
      const [{ call }, run] = [started, new ActionRun(this.env, started)];
      run.execute(this.supervisor?.intercept(call) ?? call).then(() => {
        this.ended.push({ call, run });
        this.wake.resolve();
      });
    }
  }
}
