import type { Range } from "../blocks/read-ahead.ts";
import { Context } from "../context/context.ts";
import { blame, JobError } from "../errors/failure.ts";
import { LambentError } from "../errors/lambent-error.ts";
import { CallSite } from "../errors/source-locator.ts";
import { deferred } from "../flow/parallel.ts";
import type { JobCode } from "../job/bundle.ts";
import { parseParams } from "../job/params.ts";
import type { JobSpec } from "../job/spec.ts";
import { Lineage, type Operation, type Tally } from "../lineage/lineage.ts";
import { fingerprintOf } from "../lineage/node.ts";
import type { Call, DriverReads, Session } from "../lineage/session.ts";
import type { Stage } from "../lineage/stage.ts";
import type { Settings } from "../plan/settings.ts";
import type { Host } from "../ports/host.ts";
import { isShell } from "../shell/mailbox.ts";
import { ambientPatches } from "./ambient/patches.ts";
import { Entropy } from "./entropy.ts";
import type { Release, ReplayStep } from "./history.ts";
import { briefPlan, Divergence } from "./mismatch.ts";
import { seal, unseal } from "./seal.ts";
import { Player, Recorder, type Tape } from "./tape.ts";
import { currentTurn, offTheRecord, runTurn, type Turn } from "./turn.ts";
import { WatchedPromise } from "./watched-promise.ts";

interface DriverOptions {
  spec: JobSpec;
  bundle: JobCode;
  host: Host;
  reads: DriverReads;
  /** On a worker nothing of the driver may run on after its replay. */
  onWorker: boolean;
  /** Takes what the job logs, except what it logs again while it is replayed. */
  log(text: string): void;
}

/** A call that the driver has made. */
interface Started {
  id: number;
  call: Call;
  fingerprint: number;
  /** How many steps a worker replays to have it, and the lineage's horizon by then. */
  steps: number;
  horizon: number;
  result: WatchedPromise<unknown>;
}

const USE_ONCE =
  "Workers replay the driver, so it may await only actions. Put other I/O and timers in `await sc.once(() => …)`.";

/** Runs a job's driver one turn at a time, live or from its history. */
export class Driver implements Session {
  readonly lineage: Lineage;
  readonly settings: Settings;
  readonly jobId: string;
  readonly vault: Session["vault"];
  /** The calls that have not been released. */
  readonly pending = new Map<number, Started>();
  /** Stages whose blocks the driver has let go of, for the coordinator to take from here. */
  readonly dropped: Stage<unknown, never>[] = [];
  /** Resolves when the driver has returned or thrown, or has broken a rule of replay. */
  readonly finished = deferred<void>();
  outcome?: { value: unknown } | { error: unknown };
  /** Set while a worker runs a task with this driver's closures. */
  tally?: Tally;
  /** Where the driver first started asynchronous I/O. No call may follow. */
  io?: CallSite;

  private readonly entropy: Entropy;
  private readonly failed: { started: Started; error: JobError }[] = [];
  private turn?: Turn;
  private fresh: Started[] = [];
  private calls = 0;
  private steps = 0;

  constructor(private readonly options: DriverOptions) {
    const { spec, bundle, host } = options;
    this.lineage = new Lineage({ locate: bundle.locate, tally: () => this.tally, guard: (name) => this.guard(name) });
    this.settings = spec.settings;
    this.jobId = spec.id;
    this.entropy = new Entropy(spec.seed);
    this.vault = { seal: (bytes) => seal(bytes, host.sealKey()), unseal: (bytes) => unseal(bytes, host.sealKey()) };
  }

  call<Recorded, Result>(call: Call<Recorded, Result>): Promise<Result> {
    const id = this.calls++;
    const fingerprint = fingerprintOf([call.operation.name, call.node?.fingerprint, ...(call.traits ?? [])]);
    const started = {
      id,
      call: call as Call,
      fingerprint,
      steps: 0,
      horizon: 0,
      result: new WatchedPromise<unknown>(),
    };
    this.pending.set(id, started);
    this.fresh.push(started);
    return started.result as Promise<Result>;
  }

  fetch<T>(operation: Operation, range: Range, use: (bytes: Uint8Array) => T): Promise<T> {
    const read = (): Promise<T> => this.options.reads.read(range, use);
    // No action can follow, so nothing will ever replay this far.
    if (this.io || currentTurn() !== this.turn) return offTheRecord(read);
    return this.call({ operation, execute: async () => undefined, deliver: read });
  }

  drop(stages: Stage<unknown, never>[]): void {
    this.dropped.push(...stages);
  }

  /** Runs the next turn for the first time: the opening one, or the one that `release` begins. */
  async live(release?: Release, tape = new Recorder()): Promise<{ step: ReplayStep; started: Started[] }> {
    const started = await this.advance(tape, release);
    if (this.io && started.length > 0)
      this.refuseAfterIo(started[0].call.operation.site.label(started[0].call.operation.name));
    const observed = tape.finish(this.options.host.sealKey);
    return { step: { release, observed, fingerprints: started.map(({ fingerprint }) => fingerprint) }, started };
  }

  /** Runs a turn again. Throws a `Divergence` unless it starts the same calls. */
  async replay({ release, observed, fingerprints }: ReplayStep): Promise<void> {
    const first = this.calls;
    const started = await this.advance(new Player(observed, this.options.host.sealKey), release);
    for (let i = 0; i < Math.max(started.length, fingerprints.length); i++) {
      if (started[i]?.fingerprint === fingerprints[i]) continue;
      const error = this.outcome && "error" in this.outcome ? this.outcome.error : undefined;
      const instead = error === undefined ? "no action here" : `no action here, and threw ${error}`;
      throw new Divergence(first + i, started[i] ? briefPlan(started[i].call) : instead);
    }
  }

  /** The failure of a call that the driver never looked at. */
  get ignoredFailure(): JobError | undefined {
    return this.failed.find(({ started }) => started.call.effects && !started.result.watched)?.error;
  }

  private async advance(tape: Tape, release?: Release): Promise<Started[]> {
    const begin = release ? await this.prepare(release) : () => this.start();
    const { onWorker, spec } = this.options;
    const onIo = (): void => {
      this.io ??= deepCallSite(this.lineage);
    };
    this.turn = {
      tape,
      entropy: this.entropy,
      muteTimers: onWorker,
      log: this.log,
      onIo: onWorker ? undefined : onIo,
      // A job may end with a timer still set, but a shell always has another action to come.
      timersAreIo: isShell(spec),
    };
    this.fresh = [];
    await runTurn(this.turn, ambientPatches(), begin);
    this.steps++;
    for (const started of this.fresh) Object.assign(started, { steps: this.steps, horizon: this.lineage.horizon });
    return this.fresh;
  }

  /** Makes the driver's own copy of a result, and gives the function that hands it over. */
  private async prepare({ call: id, value, failure, tallies }: Release): Promise<() => void> {
    const started = this.pending.get(id) as Started;
    this.pending.delete(id);
    if (failure) {
      const error = new JobError(failure);
      this.failed.push({ started, error });
      return () => started.result.reject(error);
    }
    const recorded = this.lineage.codec.unpack(value as Uint8Array);
    const delivered = started.call.deliver ? await started.call.deliver(recorded, this.options.reads) : recorded;
    this.lineage.accumulate(tallies);
    return () => started.result.resolve(delivered);
  }

  private async start(): Promise<void> {
    const { bundle, host, spec } = this.options;
    try {
      const job = await bundle.evaluate({ require: (name) => offTheRecord(() => host.require(name)), log: this.log });
      const params = parseParams(job.params, spec.params, spec.textParams);
      this.end({ value: await job.run(new Context(this), params as never) });
    } catch (error) {
      this.end({ error });
    }
  }

  readonly log = (text: string): void => {
    const replayed = currentTurn()?.tape.replaying || (this.options.onWorker && !this.tally);
    if (!replayed) offTheRecord(() => this.options.log(text));
  };

  private end(outcome: NonNullable<Driver["outcome"]>): void {
    this.outcome ??= outcome;
    this.finished.resolve();
  }

  /** Breaking a rule ends the job even if the driver catches the error. */
  private guard(operator: string): void {
    if (this.turn && currentTurn() === this.turn) return;
    if (this.io) throw this.refuseAfterIo(new CallSite(this.lineage.surroundings.locate).label(operator));
    const error = new LambentError(
      "replay",
      `${operator} was called inside sc.once, or after awaiting something that is not an action. ${USE_ONCE}`,
    );
    this.end({ error });
    throw error;
  }

  private refuseAfterIo(call: string): LambentError {
    const error = new LambentError(
      "replay",
      `The driver does I/O of its own here, and then calls ${call}. ${USE_ONCE}`,
    );
    // Not the stack of this error: the line to show is that of the I/O.
    error.stack = "";
    this.outcome = { error: blame(error, this.io as CallSite) };
    this.finished.resolve();
    return error;
  }
}

/** I/O begins many frames below the user's. */
function deepCallSite({ surroundings }: Lineage): CallSite {
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 64;
  const site = new CallSite(surroundings.locate);
  Error.stackTraceLimit = limit;
  return site;
}
