import type { Block } from "../blocks/block-reader.ts";
import { blame } from "../../base/errors/failure.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Files, Path } from "../../base/ports/paths.ts";
import { indexes } from "../../base/streams/numbers.ts";
import { cachedLayout } from "../lineage/cache.ts";
import type { Layout } from "../lineage/layout.ts";
import type { Node } from "../lineage/node.ts";
import type { Outcome, Run, TaskOptions } from "../lineage/run.ts";
import type { Stage } from "../lineage/stage.ts";
import type { Settings } from "../planning/settings.ts";
import type { BuilderLimits } from "../../base/ports/worker-class.ts";
import type { Executor } from "./job-env.ts";
import { type TaskPlace, taskKey } from "./task-keys.ts";

/** What an action knows of the driver that started it. */
export interface Caller {
  id: number;
  /** How many steps a worker replays to have it. */
  steps: number;
  /** What has an id from here on did not exist by then, so a worker will not have it. */
  horizon: number;
}

/** Of one stage. A task that waits in the scheduler takes kilobytes, so the rest are handed over as these end. */
const MOST_QUEUED = 1000;

/** Walks one action's lineage, running the stages that it needs as it meets them. */
export class ActionRun implements Run {
  readonly id: number;
  readonly jobId: string;
  readonly settings: Settings;
  readonly files: Files;
  /** The tasks that it used and that added to accumulators, as a stage, a round and a partition. */
  readonly tallied = new Map<string, TaskPlace>();
  /** By the id of the dataset, or of the stage that caches it. */
  readonly layouts = new Map<number, Layout>();
  /** The stages that no other action will run. */
  readonly finalStages = new Set<number>();
  ended = false;
  private talliesSaved = 0;
  private readonly resolving = new Map<number, Promise<Layout>>();

  constructor(
    private readonly executor: Executor,
    private readonly origin: Caller,
  ) {
    this.id = origin.id;
    this.jobId = executor.spec.id;
    this.settings = executor.spec.settings;
    this.files = executor.files;
  }

  get builder(): BuilderLimits | undefined {
    return this.executor.host.invoker.builder?.();
  }

  get abandoned(): boolean {
    return this.executor.scheduler.stopped;
  }

  log(line: string): void {
    this.executor.log("driver", line);
  }

  require(name: string): unknown {
    return this.executor.host.require(name);
  }

  layout(node: Node): Promise<Layout> {
    const { cache } = node;
    const computed = (): Promise<Layout> => this.resolve(node.id, node, () => node.layout(this));
    if (!cache || cache.id >= this.origin.horizon) return computed();
    return this.resolve(cache.id, node, async () => cachedLayout(node, cache, await computed()));
  }

  async tasks<Result, Args, Kept = Outcome<Result>>(
    stage: Stage<Result, Args>,
    layout: Layout,
    { partitions = indexes(layout.count), args, round, watch, keep }: TaskOptions<Result, Args, Kept> = {},
  ): Promise<Kept[]> {
    // Leaves the stack, which a long chain of caches would otherwise fill.
    await undefined;
    await layout.prepare?.(partitions, this);
    if (this.ended) throw new LambentError("cancelled", "The action has ended.");
    const work = { stage, layout, args, round, call: this.id, steps: this.origin.steps };
    if (stage.options.final) this.finalStages.add(stage.id);
    const commitOf = this.executor.stages.open(work, partitions, this);
    const outcomes = new Array<Kept>(partitions.length);
    let next = 0;
    const takeTurns = async (): Promise<void> => {
      while (next < partitions.length) {
        if (this.ended) throw new LambentError("cancelled", "The action has ended.");
        const i = next++;
        const { value, block, tally } = await commitOf(partitions[i]);
        if (tally) this.tallied.set(taskKey(work, partitions[i]), [stage.id, round ?? 0, partitions[i]]);
        const outcome = { value: stage.operation.lineage.codec.unpack<Result>(value), block };
        watch?.(outcome);
        outcomes[i] = keep ? keep(outcome) : (outcome as Kept);
      }
    };
    const open = Math.min(partitions.length, this.settings.workers + MOST_QUEUED);
    await Promise.all(indexes(open).map(takeTurns)).catch((error) =>
      Promise.reject(blame(error, stage.operation.site)),
    );
    return outcomes;
  }

  checkpoint(stages: Stage<unknown, never>[], round: number, state: unknown): void {
    const { ledger } = this.executor;
    const ids = stages.map(({ id }) => id);
    // Another action may be running the same iteration.
    if (round <= (ledger.checkpoints.get(ids[0])?.round ?? 0)) return;
    const tallied = [...this.tallied].slice(this.talliesSaved);
    this.talliesSaved = this.tallied.size;
    ledger.record({ type: "checkpoint", stages: ids, round, state, tallied });
    this.executor.stages.forget(ids, round);
  }

  resume<State>([{ id }]: Stage<unknown, never>[]): State | undefined {
    const checkpoint = this.executor.ledger.checkpoints.get(id);
    for (const [key, task] of checkpoint?.tallied ?? []) this.tallied.set(key, task);
    return checkpoint?.state as State | undefined;
  }

  remember<T>(name: string, look: () => Promise<T>): Promise<T> {
    return this.executor.remember(name, look);
  }

  readBlock(block: Block): Promise<Uint8Array> {
    return this.executor.readBlock(block);
  }

  writeBlock(bytes: Uint8Array): Promise<Block> {
    return this.executor.writeBlock(bytes);
  }

  discard(blocks: Block[]): Promise<void> {
    return this.executor.discard(blocks);
  }

  fence(): Promise<void> {
    return this.executor.fence();
  }

  async commit(publish: () => Promise<void>): Promise<void> {
    await this.fence();
    const publishing = publish();
    this.executor.committing.add(publishing);
    await publishing.finally(() => this.executor.committing.delete(publishing));
  }

  cleanUpLater(folder: Path, above: Path[]): Promise<void> {
    this.executor.ledger.record({ type: "leftover", leftover: { folder, above } });
    return this.fence();
  }

  private resolve(id: number, node: Node, make: () => Promise<Layout>): Promise<Layout> {
    const known = this.executor.settled.get(id);
    if (known) return Promise.resolve(known);
    if (!this.resolving.has(id)) {
      const made = Promise.resolve().then(make);
      made.then(
        (layout) => this.layouts.set(id, layout),
        (error) => blame(error, node.operation.site),
      );
      this.resolving.set(id, made);
    }
    return this.resolving.get(id) as Promise<Layout>;
  }
}
