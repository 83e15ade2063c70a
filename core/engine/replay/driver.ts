import { JobError } from "../../base/errors/failure.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { CallSite } from "../../base/errors/source-locator.ts";
import type { Host } from "../../base/ports/host.ts";
import { deferred } from "../../base/streams/parallel.ts";
import type { Block } from "../blocks/block-reader.ts";
import type { Range } from "../blocks/read-ahead.ts";
import type { Anchor, ModuleScope } from "../job/bundle.ts";
import type { Program } from "../job/program.ts";
import { isUsers, ownerOf } from "../job/script-index.ts";
import type { JobSpec } from "../job/spec.ts";
import { Lineage, type LineageOptions, type Operation } from "../lineage/lineage.ts";
import { fingerprintOf } from "../lineage/node.ts";
import type { Call, DriverReads, Session } from "../lineage/session.ts";
import type { Stage } from "../lineage/stage.ts";
import type { Settings } from "../planning/settings.ts";
import { mutedLoggers } from "./ambient/loggers.ts";
import { ambientPatches } from "./ambient/patches.ts";
import { DrawCounter, type Draws } from "./draws.ts";
import { Entropy } from "./entropy.ts";
import type { CallResult, TurnRecord } from "./history.ts";
import { briefPlan, NondeterminismError } from "./nondeterminism.ts";
import { ioBefore, type OwnIo, ownIo, USE_ONCE } from "./own-io.ts";
import { seal, unseal } from "./seal.ts";
import { SideEffectRecorder, SideEffectReplayer, type SideEffects } from "./side-effects.ts";
import { TopLevel } from "./top-level.ts";
import { currentTurn, offTheRecord, type Patch, runTurn, type Turn } from "./turn.ts";
import { WatchedPromise } from "./watched-promise.ts";

export interface DriverOptions {
  spec: JobSpec;
  program: Program;
  host: Host;
  reads: DriverReads;
  /** Given only on a worker. There the driver's timers and I/O must not go on once it has been replayed. */
  worker?: Pick<LineageOptions, "tally" | "perWorker" | "onOperation">;
  /** The replay may leave out the rows of a long `toLocalIterator`, to save reading them. */
  skims?: boolean;
  /**
   * This replay is a twin: its packages get real random numbers. Comparing it with the replica shows which of their
   * state came from the driver's numbers.
   */
  isTwin?: boolean;
  /** Told of each call at the moment that it is made. */
  onCall?(id: number, call: Call): void;
  /** Takes what the job logs, except what it logs again while it is replayed. */
  log(text: string): void;
}

/** A call that the driver has made. */
export interface Started {
  id: number;
  call: Call;
  fingerprint: number;
  /** How many turns a worker must replay before this call has been made, and the lineage's `idLimit` at that point. */
  turns: number;
  idLimit: number;
  result: WatchedPromise<unknown>;
}

/** Runs a job's driver one turn at a time, live or from its history. */
export class Driver implements Session {
  readonly lineage: Lineage;
  readonly settings: Settings;
  readonly jobId: string;
  readonly job: Session["job"];
  readonly cipher: Session["cipher"];
  /** The calls whose results the driver has not been given yet. */
  readonly pending = new Map<number, Started>();
  /** Stages whose blocks the driver no longer wants. The coordinator empties this list and deletes the blocks. */
  readonly dropped: Stage<unknown, never>[] = [];
  /** Resolves when the driver has returned or thrown, or has broken a rule of replay. */
  readonly finished = deferred<void>();
  /** One for each bundle that it has loaded. */
  readonly anchors: Anchor[] = [];
  readonly topLevel: TopLevel;
  outcome?: { value: unknown } | { error: unknown };
  /** Where the driver first started asynchronous I/O. No call may follow. */
  io?: OwnIo;
  /** The driver has been given something that may be secret, and that the journal therefore encrypts. */
  hasSecrets = false;
  /** It has left out rows, so its variables may not be the driver's. */
  skimmed = false;
  turns = 0;

  private readonly failed: { started: Started; error: JobError }[] = [];
  private backgroundIo?: OwnIo;
  private loggerPatches: Patch[] = [];
  /** Set while a result is rebuilt from the journal. Whatever that logs, as `show` does, was logged the first time. */
  private redelivering = false;
  private turn?: Turn;
  private fresh: Started[] = [];
  private broadcastsRead: Block[] = [];
  private calls = 0;

  constructor(private readonly options: DriverOptions) {
    const { spec, program, host, worker } = options;
    const guard = (name: string): void => this.guard(name);
    this.lineage = new Lineage({ locate: program.locate, tally: () => undefined, ...worker, guard });
    this.settings = spec.settings;
    this.jobId = spec.id;
    this.job = spec;
    const isUsersTimer = (fn: unknown): boolean => typeof fn === "function" && isUsers(ownerOf(program.scripts, fn));
    this.topLevel = new TopLevel((callback) => worker !== undefined && isUsersTimer(callback));
    const key = (): Uint8Array => {
      this.hasSecrets = true;
      return offTheRecord(() => host.sealKey());
    };
    this.cipher = { seal: (bytes) => seal(bytes, key()), unseal: (bytes) => unseal(bytes, key()) };
  }

  call<Recorded, Result>(call: Call<Recorded, Result>): Promise<Result> {
    const id = this.calls++;
    const fingerprint = fingerprintOf([call.operation.name, call.node?.fingerprint, ...(call.traits ?? [])]);
    const started = {
      id,
      call: call as Call,
      fingerprint,
      turns: 0,
      idLimit: 0,
      result: new WatchedPromise<unknown>(),
    };
    this.pending.set(id, started);
    this.fresh.push(started);
    offTheRecord(() => this.options.onCall?.(id, started.call));
    return started.result as Promise<Result>;
  }

  fetch<T>(
    operation: Operation,
    range: Range | undefined,
    decode: (bytes: Uint8Array) => T[],
    skimmable: boolean,
  ): Promise<T[] | undefined> {
    const read = async (): Promise<T[] | undefined> => range && this.options.reads.read(range, decode);
    // No action can follow, so nothing will ever replay this far.
    if (this.io || currentTurn() !== this.turn) return offTheRecord(read);
    const deliver = (ended: boolean): Promise<T[] | undefined> | T[] | undefined => {
      if (ended) return undefined;
      if (!skimmable || !this.options.skims) return read();
      this.skimmed = true;
      return [];
    };
    return this.call({ operation, execute: async () => range === undefined, deliver });
  }

  drop(stages: Stage<unknown, never>[]): void {
    if (!this.options.worker) this.dropped.push(...stages);
  }

  /** Runs the next turn for the first time: the opening one, or the one that `result` begins. */
  async live(
    result?: CallResult,
    sideEffects = new SideEffectRecorder(),
  ): Promise<{ record: TurnRecord; started: Started[] }> {
    const { started, draws } = await this.advance(sideEffects, result);
    if (this.io && started.length > 0) {
      const { site, name } = started[0].call.operation;
      this.refuse(ioBefore(site.label(name), this.io));
    }
    const observed = sideEffects.finish(this.options.host.sealKey);
    this.hasSecrets ||= observed.sealed !== undefined;
    const fingerprints = started.map(({ fingerprint }) => fingerprint);
    const broadcasts = this.broadcastsRead.length > 0 ? this.broadcastsRead : undefined;
    return { record: { result, observed, fingerprints, draws, broadcasts }, started };
  }

  /** Runs a turn again, and answers how many draws it made. Throws a `NondeterminismError` unless it starts the same calls. */
  async replay({ result, observed, fingerprints }: TurnRecord): Promise<number> {
    const first = this.calls;
    this.hasSecrets ||= observed.sealed !== undefined;
    const { started, draws } = await this.advance(new SideEffectReplayer(observed, this.options.host.sealKey), result);
    for (let i = 0; i < Math.max(started.length, fingerprints.length); i++) {
      if (started[i]?.fingerprint === fingerprints[i]) continue;
      // A twin makes other ids than the driver, and those may be among an action's arguments.
      if (this.options.isTwin && started.length === fingerprints.length) continue;
      const error = this.outcome && "error" in this.outcome ? this.outcome.error : undefined;
      const instead = error === undefined ? "no action here" : `no action here, and threw ${error}`;
      throw new NondeterminismError(first + i, started[i] ? briefPlan(started[i].call) : instead, error);
    }
    return draws?.count ?? 0;
  }

  /** The failure of a call that the driver never looked at. */
  get ignoredFailure(): JobError | undefined {
    return this.failed.find(({ started }) => started.call.effects && !started.result.watched)?.error;
  }

  /** Ends the job, even if the driver has caught the error or returned. */
  refuse(error: LambentError): LambentError {
    this.outcome = { error };
    this.finished.resolve();
    return error;
  }

  private async advance(sideEffects: SideEffects, result?: CallResult): Promise<{ started: Started[]; draws?: Draws }> {
    this.redelivering = sideEffects.replaying;
    const begin = result ? await this.prepare(result) : () => this.start();
    this.redelivering = false;
    const { worker, spec, program, isTwin = false } = this.options;
    const { topLevel } = this;
    const counter = new DrawCounter(program.scripts, isTwin || !sideEffects.replaying);
    const turn: Turn = {
      sideEffects,
      entropy: new Entropy(spec.seed, this.turns),
      drawsAfresh: (source) => counter.note(source) && isTwin,
      topLevel,
      isPackages: (fn) => typeof fn === "function" && ownerOf(program.scripts, fn)?.lines !== undefined,
      muteTimers: worker !== undefined,
      log: this.log,
      onIo: worker ? undefined : (resource) => this.noteIo(resource),
      timersAreIo: program.timersAreIo ?? false,
    };
    this.turn = turn;
    this.fresh = [];
    this.broadcastsRead = [];
    const patches = ambientPatches(this.skimmed || isTwin);
    await runTurn(turn, [...patches, ...this.loggerPatches], begin);
    while (topLevel.active) {
      const resume = await topLevel.next();
      if (sideEffects.replaying) this.loggerPatches = this.anchors.flatMap(mutedLoggers);
      await runTurn(turn, [...patches, ...this.loggerPatches], resume);
    }
    this.turns++;
    for (const started of this.fresh) Object.assign(started, { turns: this.turns, idLimit: this.lineage.idLimit });
    return { started: this.fresh, draws: counter.draws };
  }

  /** Makes the driver's own copy of a result, and gives the function that hands it over. */
  private async prepare({ call: id, value, failure, tallies }: CallResult): Promise<() => void> {
    const started = this.pending.get(id) as Started;
    this.pending.delete(id);
    if (failure) {
      const error = new JobError(failure);
      this.failed.push({ started, error });
      return () => started.result.reject(error);
    }
    const recorded = this.lineage.codec.unpack(value as Uint8Array);
    const delivered = started.call.deliver ? await started.call.deliver(recorded, this.reads) : recorded;
    this.lineage.accumulate(tallies);
    return () => started.result.resolve(delivered);
  }

  /** Notes the broadcasts that a turn reads, so that a worker can fetch them before it replays the turn. */
  private readonly reads: DriverReads = {
    read: (range, use) => this.options.reads.read(range, use),
    lazily: async (blocks) => {
      const bytes = await this.options.reads.lazily(blocks);
      return () => {
        if (this.turn && currentTurn() === this.turn) this.broadcastsRead.push(...blocks);
        return bytes();
      };
    },
  };

  private async start(): Promise<void> {
    const { program, host, spec } = this.options;
    const scope: ModuleScope = {
      require: (name) => offTheRecord(() => host.require(name)),
      unrecorded: offTheRecord,
      log: this.log,
      topLevel: this.topLevel,
      onAnchor: (anchor) => this.anchors.push(anchor),
    };
    try {
      this.end({ value: await program.main(this, scope, spec) });
    } catch (error) {
      this.end({ error });
    }
  }

  readonly log = (text: string): void => {
    const { worker, log } = this.options;
    const replayed = this.redelivering || currentTurn()?.sideEffects.replaying || (worker && !worker.tally());
    if (!replayed) offTheRecord(() => log(text));
  };

  private end(outcome: NonNullable<Driver["outcome"]>): void {
    this.outcome ??= outcome;
    this.finished.resolve();
  }

  private noteIo(resource?: string): void {
    if (this.io || this.topLevel.active) return;
    const io = ownIo(this.options.program, resource);
    if (io.inBackground) this.backgroundIo = io;
    else this.io = io;
  }

  /** Breaking a rule ends the job even if the driver catches the error. */
  private guard(operator: string): void {
    if (this.turn && currentTurn() === this.turn) return;
    const io = this.io ?? this.backgroundIo;
    if (io) throw this.refuse(ioBefore(new CallSite(this.options.program.locate).label(operator), io));
    const error = new LambentError(
      "replay",
      `${operator} was called inside sc.once, or after awaiting something that is not an action. ${USE_ONCE}`,
    );
    this.end({ error });
    throw error;
  }
}
