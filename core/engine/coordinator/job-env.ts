import { randomBytes } from "node:crypto";
import { crc32 } from "node:zlib";
import { type Block, readRange, verified, wholeOf } from "../blocks/block-reader.ts";
import type { Range } from "../blocks/read-ahead.ts";
import { type Failure, toFailure } from "../../base/errors/failure.ts";
import { isLambentError } from "../../base/errors/lambent-error.ts";
import { Files } from "../../base/ports/paths.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import type { StageProgress } from "../job/records.ts";
import type { JobSpec } from "../job/spec.ts";
import { keys } from "../job/store-keys.ts";
import type { Layout } from "../lineage/layout.ts";
import type { Lineage } from "../lineage/lineage.ts";
import type { Call, DriverReads } from "../lineage/session.ts";
import type { CoordinatorHost } from "../../base/ports/host.ts";
import type { HistoryRef, Release } from "../replay/history.ts";
import { mismatchError } from "../replay/nondeterminism.ts";
import type { AttemptLog } from "../scheduler/attempt-log.ts";
import { Courier } from "../scheduler/attempt.ts";
import type { Meter } from "../scheduler/usage-meter.ts";
import { Scheduler } from "../scheduler/task-scheduler.ts";
import { wrap } from "../worker/messages.ts";
import { ActionRun, type Caller } from "./action-run.ts";
import type { Ledger } from "./journal-state.ts";
import { type AnyStage, StageRunner } from "./stage-scheduler.ts";

interface ExecutorOptions {
  spec: JobSpec;
  host: CoordinatorHost;
  ledger: Ledger;
  epoch: number;
  meter: Meter;
  attempts?: AttemptLog;
  earlier: readonly StageProgress[];
  /** From when on workers should also leave their replies in the store. */
  orphanedAt?: number;
  history(steps: number): Promise<HistoryRef>;
  fence(): Promise<void>;
  onProgress(progress: StageProgress): void;
  onLog(source: string, text: string): void;
}

/** A call that has ended, and has yet to be released to the driver. */
export interface Ended {
  run: ActionRun;
  value?: Uint8Array;
  failure?: Failure;
}

const MAX_REPAIRS = 3;

/** Carries out a driver's calls, and holds what they share: commits, facts and finished shuffles. */
export class Executor implements DriverReads {
  readonly spec: JobSpec;
  readonly ledger: Ledger;
  readonly files: Files;
  readonly scheduler: Scheduler;
  readonly stages: StageRunner;
  readonly fence: () => Promise<void>;
  readonly log: ExecutorOptions["onLog"];
  /** Layouts that need nothing more done, so that a long loop does not walk its whole past for each action. */
  readonly settled = new Map<number, Layout>();
  /** The facts being looked up now. */
  readonly looking = new Map<string, Promise<unknown>>();
  /** Outputs being moved into place. A job that is cancelled meanwhile lets them finish, and leaves none half done. */
  readonly committing = new Set<Promise<void>>();
  readonly host: CoordinatorHost;

  constructor(options: ExecutorOptions) {
    const { spec, host, ledger, epoch, meter, earlier, orphanedAt, onProgress } = options;
    const { store, clock, invoker } = host;
    this.spec = spec;
    this.host = host;
    this.ledger = ledger;
    this.fence = options.fence;
    this.log = options.onLog;
    this.files = new Files(host, spec.cwd);
    const courier = new Courier({ host, jobId: spec.id, epoch, meter, log: options.onLog });
    this.scheduler = new Scheduler(courier, invoker, clock, spec.settings, options.attempts);
    const { timeoutMs } = invoker;
    this.stages = new StageRunner({
      scheduler: this.scheduler,
      ...{ ledger, store, clock, earlier, onProgress },
      blocksFolder: keys.blocks(spec.id),
      message: async (assignment, attempt, steps) =>
        wrap(
          { ...assignment, spec, history: await options.history(steps), attempt, timeoutMs, orphanedAt },
          store,
          spec.id,
        ),
      diverged: (call, plan) => mismatchError(ledger.plans[call], plan),
    });
  }

  /** Never rejects: a failure is an outcome too. */
  async execute(call: Call, origin: Caller): Promise<Ended> {
    const { lineage, site } = call.operation;
    const run = new ActionRun(this, origin);
    try {
      return { run, value: lineage.codec.pack(await call.execute(run)) };
    } catch (error) {
      return { run, failure: toFailure(error, lineage.surroundings.locate, site) };
    } finally {
      run.ended = true;
      this.scheduler.release(run);
    }
  }

  /**
   * Records the end of a call. The first action to succeed with a task takes that task's tally to the driver, in an
   * order that does not depend on when tasks finished.
   */
  release({ run, value, failure }: Ended): Release {
    const { ledger } = this;
    const claimed = [...(failure ? [] : run.tallied)]
      .filter(([key]) => !ledger.claimed.has(key))
      .sort(([, a], [, b]) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2])
      .map(([key]) => key);
    const tallies = claimed.map((key) => ledger.commitOf(key)?.tally as Uint8Array);
    const release = { call: run.id, value, failure, tallies };
    const spent = [...run.finalStages];
    ledger.record({ type: "release", release, claimed, spent });
    this.stages.forget(spent);
    for (const [id, layout] of failure ? [] : run.layouts) {
      if (layout.settled) this.settled.set(id, { ...layout, prepare: undefined });
    }
    return release;
  }

  async remember<T>(name: string, look: () => Promise<T>): Promise<T> {
    if (this.ledger.facts.has(name)) return this.ledger.facts.get(name) as T;
    if (!this.looking.has(name)) {
      const recorded = look().then((value) => {
        this.ledger.record({ type: "fact", name, value });
        return value;
      });
      this.looking.set(
        name,
        recorded.finally(() => this.looking.delete(name)),
      );
    }
    return this.looking.get(name) as Promise<T>;
  }

  async read<T>({ key, start, end }: Range, use: (bytes: Uint8Array) => T): Promise<T> {
    for (let repairs = 0; ; repairs++) {
      try {
        return use(await readRange(this.host.store, key, start, end));
      } catch (error) {
        if (!isLambentError(error, "corrupt") || repairs === MAX_REPAIRS) throw error;
        await this.stages.repair(key);
      }
    }
  }

  readBlock(block: Block): Promise<Uint8Array> {
    return this.read(wholeOf(block), (bytes) => verified(block, bytes));
  }

  async lazily(blocks: Block[]): Promise<() => Uint8Array[]> {
    const loaded = await mapParallel(blocks, 16, (block) => this.readBlock(block));
    return () => loaded;
  }

  async writeBlock(bytes: Uint8Array): Promise<Block> {
    const key = `${keys.blocks(this.spec.id)}driver/${randomBytes(8).toString("hex")}`;
    await this.host.store.put(key, bytes);
    return { key, size: bytes.length, digest: crc32(bytes) };
  }

  async discard(blocks: Block[]): Promise<void> {
    if (blocks.length === 0) return;
    await this.remember(`discarded ${blocks[0].key}`, async () => {
      await this.fence();
      await mapParallel(blocks, 32, ({ key }) => this.host.store.delete(key));
    });
  }

  /** Closes what the job holds open elsewhere. What cannot be closed expires, so this never fails. */
  async letGo({ holdings }: Lineage): Promise<void> {
    const { facts } = this.ledger;
    const held = [...holdings].filter(([name]) => facts.has(name));
    await mapParallel(held, 32, ([name, close]) => close(facts.get(name), this.host).catch(() => {}));
  }

  /** Deletes the stages' blocks. Their commits stay, so that they can be rebuilt if they are read after all. */
  async drop(stages: AnyStage[]): Promise<void> {
    await mapParallel(stages, 8, ({ id }) => this.host.store.deleteFolder(`${keys.blocks(this.spec.id)}${id}/`));
  }
}
