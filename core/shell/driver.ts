import { blame, type Failure, JobError, renderFailure, toFailure } from "../base/errors/failure.ts";
import { LambentError } from "../base/errors/lambent-error.ts";
import { repeat, sleep } from "../base/ports/clock.ts";
import { deferred } from "../base/streams/parallel.ts";
import type { DriverKind, Supervisor } from "../engine/coordinator/driver-kind.ts";
import type { JobEnv } from "../engine/coordinator/job-env.ts";
import type { StatusReporter } from "../engine/coordinator/status-reporter.ts";
import type { Call } from "../engine/lineage/session.ts";
import type { Driver } from "../engine/replay/driver.ts";
import type { CallResult } from "../engine/replay/history.ts";
import { type Answer, type Cell, Mailbox, pauseAfter } from "./mailbox.ts";
import { ShellProgram, type Terminal } from "./program.ts";

/** A coordinator in the cloud is paid for while it waits, and its prompt may be gone. */
const IDLE_LIMIT_MS = 60 * 60_000;
const INTERRUPT_POLL_MS = { local: 50, remote: 400 };
const RETRACTED = "Retracted";
const NOT_REPLAYABLE =
  "Workers replay what you enter, so it may wait only for actions. Put other I/O and timers in `await sc.once(() => …)`.";
const DIED = "This entry did not end, or ran out of memory, so it was stopped.";

export const shellDriver: DriverKind = {
  load: async () => new ShellProgram(),
  supervise: (env, reporter, stepDown) => new ShellSupervisor(env, reporter, stepDown),
};

/**
 * What a coordinator does for a shell beyond leading it as a job: it carries cells and answers, passes on Ctrl-C, and
 * retracts a turn that would have ended an ordinary job. To retract, it records a failure in place of the result that
 * began the turn and steps down. Its successor replays a driver to which the turn never happened.
 */
class ShellSupervisor implements Terminal, Supervisor {
  readonly program = new ShellProgram(this);
  private readonly mailbox: Mailbox;
  private readonly remote: boolean;
  private readonly stopPolling: () => Promise<void>;
  /** How to fail each call that has not ended. */
  private readonly underWay = new Set<(error: Error) => void>();
  /** The cell that is running, if one is. */
  private running?: number;
  /** Collects what nothing caught while a turn is under review. */
  private escaped?: unknown[];
  private closed = false;

  constructor(
    private readonly env: JobEnv,
    private readonly reporter: StatusReporter,
    private readonly stepDown: () => void,
  ) {
    const { host } = env;
    this.mailbox = new Mailbox(host.store, env.spec.id);
    this.remote = host.deadline !== undefined;
    this.stopPolling = repeat(host.clock, INTERRUPT_POLL_MS[this.remote ? "remote" : "local"], () => this.poll());
    process.on("uncaughtException", this.onEscape).on("unhandledRejection", this.onEscape);
    const { dangling, steppedDown } = env.state;
    if (dangling && !steppedDown)
      this.retract(dangling, { name: RETRACTED, code: "cancelled", message: DIED, frames: [] });
  }

  intercept(call: Call): Call {
    const execute: Call["execute"] = (run) => {
      const { promise, reject } = deferred<never>();
      this.underWay.add(reject);
      return Promise.race([call.execute(run).catch(asEntrysFailure), promise]).finally(() =>
        this.underWay.delete(reject),
      );
    };
    return { ...call, execute };
  }

  /** It never resolves if the turn is retracted. */
  async review(driver: Driver, result: CallResult | undefined): Promise<void> {
    const escaped: unknown[] = [];
    this.escaped = escaped;
    // Node reports unhandled rejections only now.
    await new Promise(setImmediate);
    this.escaped = undefined;
    const stranded = driver.outcome ? "error" in driver.outcome : driver.pending.size === 0;
    if (!driver.io && !stranded && escaped.length === 0) return;
    const refusal = new LambentError("invalid", NOT_REPLAYABLE);
    const [error] = driver.io ? [blame(refusal, driver.io.site)] : [...escaped, refusal];
    // The entry caught one retraction and broke the rules again.
    if (!result || result.failure?.name === RETRACTED) throw error;
    const failure = toFailure(error, this.program.locate);
    const message = failure.code ? failure.message : `Nothing handled this ${failure.name}: ${failure.message}`;
    this.retract(result, { ...failure, name: RETRACTED, code: "invalid", message });
    this.stepDown();
    await new Promise(() => {});
  }

  async close(): Promise<void> {
    this.closed = true;
    process.off("uncaughtException", this.onEscape).off("unhandledRejection", this.onEscape);
    await this.stopPolling();
  }

  private retract({ call }: CallResult, failure: Failure): void {
    this.env.state.record({ type: "release", release: { call, failure, tallies: [] }, claimed: [] });
  }

  enter(number: number | undefined): void {
    this.running = number;
  }

  async converse(number: number, answer: Answer): Promise<Cell | undefined> {
    const { clock } = this.env.host;
    // The prompt takes the log to be complete once it has the answer.
    await this.reporter.storeLogs();
    await this.mailbox.putAnswer(number - 1, answer);
    const since = await this.env.state.remember(`prompt ${number}`, async () => clock.now());
    while (!this.remote || clock.now() - since < IDLE_LIMIT_MS) {
      if (this.closed) throw new LambentError("cancelled", "The coordinator is stepping down.");
      const letter = await this.mailbox.getCell(number).catch(() => undefined);
      if (letter) return letter.cell;
      await sleep(clock, pauseAfter(clock.now() - since, this.remote));
    }
    return undefined;
  }

  private async poll(): Promise<void> {
    const { running } = this;
    if (running === undefined || !(await this.mailbox.isInterrupted(running).catch(() => false))) return;
    await Promise.allSettled(this.env.committing);
    if (this.running !== running) return;
    for (const reject of this.underWay) reject(new LambentError("cancelled", "Cancelled."));
  }

  /** A failed action that nobody awaits does no harm to a replay. Any other error would fail every later task. */
  private readonly onEscape = (error: unknown): void => {
    if (this.escaped && (error as Error | undefined)?.name !== "JobError") this.escaped.push(error);
    else this.reporter.log("shell", `Nothing handled: ${renderFailure(toFailure(error, this.program.locate))}`);
  };
}

/** A closure that differs on a worker ends an ordinary job. At a prompt the next entry may well mend it. */
function asEntrysFailure(error: unknown): never {
  if (!(error instanceof JobError) || error.failure.code !== "replay") throw error;
  throw new JobError({ ...error.failure, code: "invalid" });
}
