import { randomBytes } from "node:crypto";
import { crc32 } from "node:zlib";
import type { Codec } from "../../base/codec/codec.ts";
import { Copier } from "../../base/codec/copier.ts";
import { blame } from "../../base/errors/failure.ts";
import { located } from "../../base/errors/place.ts";
import { expectSettled } from "../../base/errors/promises.ts";
import type { WorkerHost } from "../../base/ports/host.ts";
import { Files, type Path } from "../../base/ports/paths.ts";
import type { Store } from "../../base/ports/store.ts";
import { type Batches, type Flow, pipe } from "../../base/streams/flow.ts";
import { type Budget, budgetFor } from "../../base/workspace/budget.ts";
import { reclaim } from "../../base/workspace/reclaim.ts";
import { Scratch } from "../../base/workspace/scratch.ts";
import type { Allowance } from "../../base/workspace/spool.ts";
import type { BlockCache } from "../blocks/block-cache.ts";
import type { Block, BlockSource } from "../blocks/block-reader.ts";
import { noMeasures, type TaskMeasures } from "../job/attempts.ts";
import { keys } from "../job/store-keys.ts";
import { readCached } from "../lineage/cache.ts";
import type { Split } from "../lineage/layout.ts";
import type { Operation, Tally } from "../lineage/lineage.ts";
import type { Node } from "../lineage/node.ts";
import { PerRecordNode } from "../lineage/per-record-node.ts";
import type { Stage } from "../lineage/stage.ts";
import type { ReadHints, Task } from "../lineage/task.ts";
import { fuse } from "../planning/fuse.ts";
import type { Settings } from "../planning/settings.ts";
import { usedFields } from "../planning/used-fields.ts";
import type { Commit, TaskMessage } from "./messages.ts";

const MB = 1 << 20;
/**
 * Shares of a worker's memory. Garbage is collected by force at `first`. If much stays live the threshold rises by
 * `margin` above that, up to `latest`.
 */
const RECLAIM_SHARES = { first: 0.5, latest: 0.7, margin: 0.05 };

/** Watches over the closures that a task gets from a replayed driver. */
export interface TaskClosures {
  /**
   * Call before an operation's functions run. Rejects unless they hold what they held in the driver. `part` is all of
   * its data that this task gets, if that is not the whole.
   */
  admit(operation: Operation, part?: unknown[]): Promise<void>;
  /** Whether the object is one that those functions hold. */
  holds(value: object): boolean;
}

/** Computes one partition of one stage of a lineage. */
export class RunningTask implements Task {
  readonly partition: number;
  readonly split: Split;
  readonly attempt: string;
  readonly settings: Settings;
  readonly files: Files;
  readonly deadline?: number;
  readonly store: Store;
  readonly codec: Codec;
  readonly copier: Copier;
  readonly budget: Budget;
  readonly scratch: Scratch;
  readonly spoolRoom: Allowance;
  readonly blocks: BlockSource;
  readonly warmBlocks: BlockSource;
  readonly tally: Tally = new Map();
  /** Complete once `perform` has ended, but for the memory, which is the worker's to measure. */
  readonly measures: TaskMeasures = noMeasures();
  /** Set when the job is known to be over. The task stops at its next read. */
  abandoned = false;

  private readonly closures?: TaskClosures;
  private readonly written: { store: Store; key: string }[] = [];
  private readonly deferred: (() => void)[] = [];
  private readonly startedAt: number;
  private block?: Block;
  private garbage = 0;
  private reclaimShare = RECLAIM_SHARES.first;

  constructor(
    private readonly message: TaskMessage,
    private readonly stage: Stage<unknown, never>,
    private readonly host: WorkerHost,
    readonly log: (line: string) => void,
    { cache, closures }: { cache?: BlockCache; closures?: TaskClosures } = {},
  ) {
    const { settings, cwd } = message.spec;
    this.closures = closures;
    this.partition = message.partition;
    this.split = message.split;
    this.startedAt = host.clock.now();
    this.deadline = message.timeoutMs === undefined ? undefined : this.startedAt + message.timeoutMs;
    this.store = host.store;
    // One message can reach two workers, and they must not write to the same keys.
    this.attempt = `${message.attempt}-${randomBytes(3).toString("hex")}`;
    this.settings = settings;
    this.files = new Files(host, cwd);
    this.codec = stage.operation.lineage.codec;
    this.copier = new Copier(this.codec.classes, (value) => closures?.holds(value) ?? false);
    this.budget = budgetFor(settings.memoryMb, message.buffers, settings["task.bufferBytes"]);
    this.scratch = new Scratch(host.scratchFolder);
    this.spoolRoom = { bytes: this.budget.transfer };
    this.blocks = host.store;
    this.warmBlocks = cache?.over(host.store) ?? host.store;
  }

  async perform(): Promise<Commit> {
    const { options, operation } = this.stage;
    const { bytesRead } = this.host.usage;
    try {
      await this.closures?.admit(operation);
      const value = this.codec.pack(await options.perform(this, this.message.args as never));
      const counts = this.tally.size > 0 && !options.probe;
      return { value, block: this.block, tally: counts ? this.codec.pack(this.tally) : undefined };
    } catch (error) {
      throw blame(await located(error), operation.site);
    } finally {
      for (const fn of this.deferred) fn();
      this.scratch.close();
      this.measures.bytesRead = this.host.usage.bytesRead - bytesRead;
      this.measures.bytesSpilled = this.scratch.size;
    }
  }

  async input<T>(hints: ReadHints = {}): Promise<Batches<T>> {
    const { options, operation } = this.stage;
    // A function that is given an iterator may await what is in it.
    const settled = !hints.sync;
    // A per-record operator has looked at each of its rows already.
    const everyRow = !(options.input instanceof PerRecordNode);
    const batches = await this.open<T>(options.input as Node, this.split, { ...hints, settled });
    return pipe(batches, (rows) => {
      if (settled) expectSettled(operation.name, rows, everyRow);
      this.measures.rowsOut += rows.length;
      return [rows];
    });
  }

  async open<T>(last: Node, split: Split, hints: ReadHints): Promise<Batches<T>> {
    const chain: PerRecordNode[] = [];
    let node = last;
    for (; node.id !== split.node; node = node.parents[0]) chain.push(node as PerRecordNode);
    // Goes on in a new microtask, since a long chain of datasets would otherwise overflow the stack.
    await undefined;
    for (const { operation } of chain) await this.closures?.admit(operation);
    if (!split.cached) await this.closures?.admit(node.operation, node.heldIn(split));
    const operators = chain.map(({ operator }) => operator).reverse();
    const source = await (split.cached
      ? readCached(node, split.cached, this, hints)
      : node.open(split, this, { ...hints, fields: node.parents.length === 0 ? usedFields(operators) : undefined })
    ).catch((error) => Promise.reject(blame(error, node.operation.site)));

    // Stored rows are counted by their frames.
    const rows = node.parents.length === 0 && !split.cached ? this.counting(source) : source;
    const fullCopier = new Copier(this.codec.classes, () => false);
    const fusing = { copier: this.copier, fullCopier, batchRows: hints.rows, settled: hints.settled };
    return fuse(String(last.fingerprint), operators, rows, fusing) as Batches<T>;
  }

  counted(rows: number): void {
    this.measures.rowsIn += rows;
  }

  get rowsOut(): number {
    return this.measures.rowsOut;
  }

  produced(rows: number): void {
    this.measures.rowsOut += rows;
  }

  async writeBlock(chunks: Flow<Uint8Array>): Promise<void> {
    const block = { key: this.blockKey, size: 0, digest: 0 };
    const measured = pipe(chunks, (chunk) => {
      block.size += chunk.length;
      block.digest = crc32(chunk, block.digest);
      return [chunk];
    });
    await this.write(this.host.store, block.key, measured);
    this.block = block;
  }

  inlineBlock(bytes: Uint8Array): void {
    this.measures.bytesWritten += bytes.length;
    this.block = { key: this.blockKey, size: bytes.length, digest: crc32(bytes), bytes };
  }

  async writeFile(path: Path, chunks: Flow<Uint8Array>): Promise<void> {
    await this.write(await this.files.store(path), path.key, chunks);
  }

  async stageFile(path: Path, destination: string, chunks: Flow<Uint8Array>): Promise<string> {
    return this.write(await this.files.store(path), path.key, chunks, destination);
  }

  require(name: string): unknown {
    return this.host.require(name);
  }

  hasRunFor(ms: number): boolean {
    return this.host.clock.now() - this.startedAt >= Math.min(ms, (this.message.timeoutMs ?? Infinity) / 2);
  }

  defer(fn: () => void): void {
    this.deferred.push(fn);
  }

  discarded(bytes: number): void {
    if (this.abandoned) throw new Error("The job is over.");
    const memory = this.settings.memoryMb * MB;
    this.garbage += bytes;
    if (this.garbage < memory / 32) return;
    this.garbage = 0;
    if (!reclaim(memory * this.reclaimShare)) return;
    const { first, latest, margin } = RECLAIM_SHARES;
    this.reclaimShare = Math.min(Math.max(process.memoryUsage.rss() / memory + margin, first), latest);
  }

  get hasWritten(): boolean {
    return this.written.length > 0;
  }

  /** Deletes all that this attempt stored. */
  async takeBack(): Promise<void> {
    await Promise.all(this.written.map(({ store, key }) => store.delete(key)));
  }

  private get blockKey(): string {
    const { spec, stage, round } = this.message;
    return `${keys.blocks(spec.id)}${stage}/${round === undefined ? "" : `${round}-`}${this.partition}-${this.attempt}`;
  }

  private counting<T>(batches: Batches<T>): Batches<T> {
    return pipe(batches, (rows) => {
      this.measures.rowsIn += rows.length;
      return [rows];
    });
  }

  private async write(store: Store, key: string, chunks: Flow<Uint8Array>, destination?: string): Promise<string> {
    const written = { store, key };
    this.written.push(written);
    const counted = pipe(chunks, (chunk) => {
      this.measures.bytesWritten += chunk.length;
      this.discarded(chunk.length);
      return [chunk];
    });
    if (destination && store.stage) written.key = await store.stage(key, destination, counted);
    else await store.put(key, counted);
    return written.key;
  }
}
