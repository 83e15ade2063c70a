import { blame, type Failure, toFailure } from "../../base/errors/failure.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import type { Files, Path } from "../../base/ports/paths.ts";
import type { WorkerClass, WorkerLimits } from "../../base/ports/worker-class.ts";
import { indexes } from "../../base/streams/numbers.ts";
import type { Block } from "../blocks/block-reader.ts";
import { cachedLayout } from "../lineage/cache.ts";
import type { Layout } from "../lineage/layout.ts";
import type { Node } from "../lineage/node.ts";
import type { Outcome, Run, TaskOptions } from "../lineage/run.ts";
import type { Call } from "../lineage/session.ts";
import type { Stage } from "../lineage/stage.ts";
import type { Settings } from "../planning/settings.ts";
import { renderPlan } from "../planning/stage-plan.ts";
import type { CallResult } from "../replay/history.ts";
import type { JobEnv } from "./job-env.ts";
import { type TaskPlace, taskKey } from "./task-keys.ts";

/** What an action knows of the driver that started it. */
export interface CallOrigin {
  id: number;
  /** How many turns a worker must replay before the action has been called. */
  turns: number;
  /**
   * Nodes and stages with this id or a higher one were made after the action was called, so its workers do not have
   * them.
   */
  idLimit: number;
}

/**
 * How many of a stage's tasks wait in the scheduler at once. Each takes kilobytes there, so the rest are submitted as
 * these end.
 */
const MOST_QUEUED = 1000;

/** Walks one action's lineage, running the stages that it needs as it meets them. */
export class ActionRun implements Run {
  readonly id: number;
  readonly jobId: string;
  readonly job: Run["job"];
  readonly host: Run["host"];
  readonly settings: Settings;
  readonly files: Files;
  /** The tasks that it used and that added to accumulators, as a stage, a round and a partition. */
  private readonly tallied = new Map<string, TaskPlace>();
  /** By the id of the dataset, or of the stage that caches it. */
  private readonly layouts = new Map<number, Layout>();
  /** The stages that no other action will run. */
  private readonly finalStages = new Set<number>();
  private readonly usedStages = new Set<number>();
  /** Those of which it has had to wait for a task. */
  private readonly computedStages = new Set<number>();
  private value?: Uint8Array;
  /** Set if the call has ended and failed. */
  failure?: Failure;
  private ended = false;
  private talliesSaved = 0;
  private readonly resolving = new Map<number, Promise<Layout>>();

  constructor(
    private readonly env: JobEnv,
    private readonly origin: CallOrigin,
  ) {
    this.id = origin.id;
    this.jobId = env.spec.id;
    this.job = env.spec;
    this.host = env.host;
    this.settings = env.spec.settings;
    this.files = env.files;
  }

  /** Runs the call to its end. It never rejects: a failure is an outcome too. */
  async execute(call: Call): Promise<void> {
    const { lineage, site } = call.operation;
    try {
      this.value = lineage.codec.pack(await call.execute(this));
    } catch (error) {
      this.failure = toFailure(error, lineage.options.locate, site);
    } finally {
      this.stopTasks();
    }
  }

  stopTasks(): void {
    this.ended = true;
    this.env.tasks.release(this);
  }

  /** The stages that it has used, as they ran. Ask before `recordResult`, which forgets some of them. */
  describePlan(): string {
    const { stages } = this.env;
    const plans = stages.planOf(this.usedStages);
    return renderPlan(plans, new Set(plans.map(({ id }) => id).filter((id) => !this.computedStages.has(id))));
  }

  /**
   * Adds the end of the call to the journal. The first action to succeed with a task takes that task's tally to the
   * driver, in an order that does not depend on when tasks finished.
   */
  recordResult(): CallResult {
    const { value, failure } = this;
    const { state, stages, settled } = this.env;
    const claimed = [...(failure ? [] : this.tallied)]
      .filter(([key]) => !state.claimed.has(key))
      .sort(([, a], [, b]) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2])
      .map(([key]) => key);
    const tallies = claimed.map((key) => state.commitOf(key)?.tally as Uint8Array);
    const result = { call: this.id, value, failure, tallies };
    const spent = [...this.finalStages];
    state.record({ type: "release", release: result, claimed, spent });
    stages.forget(spent);
    for (const [id, layout] of failure ? [] : this.layouts) {
      if (layout.settled) settled.set(id, { ...layout, prepare: undefined });
    }
    return result;
  }

  limitsOf({ name }: WorkerClass): WorkerLimits | undefined {
    return this.env.host.invoker.limitsOf?.(name);
  }

  revise({ id }: Stage<unknown, never>, output: string): void {
    this.env.stages.revise(id, output);
  }

  get abandoned(): boolean {
    return this.env.tasks.stopped;
  }

  get leavesWhenIdle(): boolean {
    return this.env.leavesWhenIdle;
  }

  onLeave(release: () => Promise<void>): void {
    if (this.abandoned) void release();
    else this.env.releases.push(release);
  }

  log(line: string): void {
    this.env.log("driver", line);
  }

  require(name: string): unknown {
    return this.env.host.require(name);
  }

  layout(node: Node): Promise<Layout> {
    const { cache } = node;
    const computed = (): Promise<Layout> => this.resolve(node.id, node, () => node.layout(this));
    if (!cache || cache.id >= this.origin.idLimit) return computed();
    return this.resolve(cache.id, node, async () => cachedLayout(node, cache, await computed()));
  }

  async tasks<Result, Args, Kept = Outcome<Result>>(
    stage: Stage<Result, Args>,
    layout: Layout,
    { partitions = indexes(layout.count), args, round, output, watch, keep }: TaskOptions<Result, Args, Kept> = {},
  ): Promise<Kept[]> {
    // Goes on in a new microtask, since a long chain of caches would otherwise overflow the stack.
    await undefined;
    await layout.prepare?.(partitions, this);
    if (this.ended) throw new LambentError("cancelled", "The action has ended.");
    const work = { stage, layout, args, round, call: this.id, turns: this.origin.turns };
    this.usedStages.add(stage.id);
    if (stage.options.final) this.finalStages.add(stage.id);
    const commitOf = this.env.stages.open(work, partitions, this);
    if (output) this.revise(stage, output);
    const outcomes = new Array<Kept>(partitions.length);
    let next = 0;
    const runNext = async (): Promise<void> => {
      while (next < partitions.length) {
        if (this.ended) throw new LambentError("cancelled", "The action has ended.");
        const i = next++;
        if (!this.env.state.commitOf(taskKey(work, partitions[i]))) this.computedStages.add(stage.id);
        const { value, block, tally } = await commitOf(partitions[i]);
        if (tally) this.tallied.set(taskKey(work, partitions[i]), [stage.id, round ?? 0, partitions[i]]);
        const outcome = { value: stage.operation.lineage.codec.unpack<Result>(value), block };
        watch?.(outcome);
        outcomes[i] = keep ? keep(outcome) : (outcome as Kept);
      }
    };
    const open = Math.min(partitions.length, this.settings.workers + MOST_QUEUED);
    await Promise.all(indexes(open).map(runNext)).catch((error) => Promise.reject(blame(error, stage.operation.site)));
    return outcomes;
  }

  checkpoint(stages: Stage<unknown, never>[], round: number, state: unknown): void {
    const ids = stages.map(({ id }) => id);
    // Another action may be running the same iteration.
    if (round <= (this.env.state.checkpoints.get(ids[0])?.round ?? 0)) return;
    const tallied = [...this.tallied].slice(this.talliesSaved);
    this.talliesSaved = this.tallied.size;
    this.env.state.record({ type: "checkpoint", stages: ids, round, state, tallied });
    this.env.stages.forget(ids, round);
  }

  resume<State>([{ id }]: Stage<unknown, never>[]): State | undefined {
    const checkpoint = this.env.state.checkpoints.get(id);
    for (const [key, task] of checkpoint?.tallied ?? []) this.tallied.set(key, task);
    return checkpoint?.state as State | undefined;
  }

  remember<T>(name: string, look: () => Promise<T>): Promise<T> {
    return this.env.state.remember(name, look);
  }

  knows(name: string): boolean {
    return this.env.state.facts.has(name);
  }

  recall<T>(name: string): T | undefined {
    return this.env.state.facts.get(name) as T | undefined;
  }

  readBlock(block: Block): Promise<Uint8Array> {
    return this.env.blocks.readWhole(block);
  }

  writeBlock(bytes: Uint8Array): Promise<Block> {
    return this.env.blocks.write(bytes);
  }

  async discard(blocks: Block[]): Promise<void> {
    if (blocks.length === 0) return;
    await this.remember(`discarded ${blocks[0].key}`, () => this.fence().then(() => this.env.blocks.delete(blocks)));
  }

  fence(): Promise<void> {
    return this.env.fence();
  }

  async commit(publish: () => Promise<void>): Promise<void> {
    await this.fence();
    const publishing = publish();
    this.env.committing.add(publishing);
    await publishing.finally(() => this.env.committing.delete(publishing));
  }

  cleanUpLater(folder: Path, above: Path[]): Promise<void> {
    this.env.state.record({ type: "leftover", leftover: { folder, above } });
    return this.fence();
  }

  private resolve(id: number, node: Node, make: () => Promise<Layout>): Promise<Layout> {
    const known = this.env.settled.get(id);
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
