import { expectArgument } from "../base/errors/arguments.ts";
import { LambentError } from "../base/errors/lambent-error.ts";
import { indexes } from "../base/streams/numbers.ts";
import { cachingStage } from "../engine/lineage/cache.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Partitioning } from "../engine/lineage/partitioner.ts";
import { expectedPlan, renderPlan } from "../engine/planning/stage-plan.ts";
import type { Context } from "./context.ts";
import type { Dataset } from "./dataset.ts";
import type { DatasetImpl } from "./dataset-impl.ts";

const LEVELS = [
  "NONE",
  "DISK_ONLY",
  "DISK_ONLY_2",
  "DISK_ONLY_3",
  "MEMORY_ONLY",
  "MEMORY_ONLY_2",
  "MEMORY_ONLY_SER",
  "MEMORY_ONLY_SER_2",
  "MEMORY_AND_DISK",
  "MEMORY_AND_DISK_2",
  "MEMORY_AND_DISK_SER",
  "MEMORY_AND_DISK_SER_2",
  "OFF_HEAP",
] as const;

/** Every level keeps the rows, encoded, in the job's store. All but the `DISK` ones keep them on warm workers too. */
export type StorageLevel = (typeof LEVELS)[number];
export const StorageLevel = Object.fromEntries(LEVELS.map((level) => [level, level])) as {
  readonly [L in StorageLevel]: L;
};

/** Caching, checkpoints, and facts about a dataset. */
export class Housekeeping {
  /** @internal */
  declare readonly impl: DatasetImpl;

  /** Unique within the job. */
  get id(): number {
    return this.impl.node.id;
  }

  /** What `setName` was given. */
  get name(): string | undefined {
    return this.impl.node.name;
  }

  /** Another name for `context`. */
  get sparkContext(): Context {
    return this.impl.context;
  }

  /** How its keys are placed, if they are. Pass it to another operator to place keys alike. */
  get partitioner(): Partitioning | undefined {
    return this.impl.node.partitioner;
  }

  /** The datasets it is made from, and whether by a shuffle. */
  get dependencies(): { dataset: Dataset<unknown>; shuffle: boolean }[] {
    const { node } = this.impl;
    const parents = node.checkpointed ? [] : node.parents;
    return parents.map((parent, i) => ({
      dataset: this.impl.derive(parent),
      shuffle: node.shuffleFrom(i) !== undefined,
    }));
  }

  /** Shown in plans. */
  setName(name: string): this {
    this.impl.node.name = name;
    return this;
  }

  /** An action, since an open count is only known once the shuffles before it have run. */
  getNumPartitions(): Promise<number> {
    return this.countPartitions(this.impl.operation("getNumPartitions"));
  }

  /** One entry for each partition. An action, like `getNumPartitions`. */
  async partitions(): Promise<{ index: number }[]> {
    return indexes(await this.countPartitions(this.impl.operation("partitions"))).map((index) => ({ index }));
  }

  /** The stages that would compute it, with the lines that made each part. */
  toDebugString(): string {
    return renderPlan(expectedPlan(this.impl.node, ""));
  }

  /** Keeps each partition once it has been computed, so that later actions do not compute it again. */
  cache(): this {
    return this.keep(this.impl.operation("cache"), "MEMORY_ONLY");
  }

  /** `cache`, with a storage level. */
  persist(level: StorageLevel = "MEMORY_ONLY"): this {
    expectArgument(LEVELS.includes(level), "persist", `one of ${LEVELS.join(", ")}`, level);
    return this.keep(this.impl.operation("persist"), level);
  }

  /** Frees what was cached. A checkpoint stays. */
  unpersist(_blocking?: boolean): this {
    this.impl.operation("unpersist");
    const { node } = this.impl;
    node.storageLevel = undefined;
    if (!node.cache || this.impl.context.checkpoints.marked.has(node)) return this;
    this.impl.session.drop([node.cache]);
    node.cache = undefined;
    return this;
  }

  /** `"NONE"` unless it is persisted. */
  getStorageLevel(): StorageLevel {
    return (this.impl.node.storageLevel ?? "NONE") as StorageLevel;
  }

  /** Has the next action store the whole dataset. After `sc.setCheckpointDir` a copy goes there, as object files. */
  checkpoint(): this {
    const { checkpoints } = this.impl.context;
    const folder = checkpoints.folder && `${checkpoints.folder}/${this.impl.session.jobId}/dataset-${this.id}`;
    checkpoints.mark(this.impl.operation("checkpoint"), this.impl.node, folder);
    return this;
  }

  /** `checkpoint`, with no copy that outlives the job. */
  localCheckpoint(): this {
    this.impl.context.checkpoints.mark(this.impl.operation("localCheckpoint"), this.impl.node);
    return this;
  }

  /** Whether an action has stored it since `checkpoint` was called. */
  isCheckpointed(): boolean {
    return this.impl.node.checkpointed;
  }

  /** The folder of its checkpoint, once that has been written. */
  getCheckpointFile(): string | undefined {
    return this.impl.node.checkpointed ? this.impl.context.checkpoints.marked.get(this.impl.node) : undefined;
  }

  /** Frees the shuffle data behind this dataset, back to the nearest caches. It is rebuilt if it is needed again. */
  cleanShuffleDependencies(_blocking?: boolean): void {
    this.impl.operation("cleanShuffleDependencies");
    const nodes = new Set([this.impl.node]);
    for (const node of nodes) for (const parent of node.parents) if (!parent.persisted) nodes.add(parent);
    this.impl.session.drop([...nodes].flatMap((node) => node.shuffleStages));
  }

  /** @internal */
  countPartitions(operation: Operation): Promise<number> {
    const { node } = this.impl;
    return this.impl.session.call({ operation, node, execute: async (run) => (await run.layout(node)).count });
  }

  /** @internal */
  keep(operation: Operation, level: StorageLevel): this {
    const { node } = this.impl;
    const current = this.getStorageLevel();
    if (current !== "NONE" && current !== level) {
      throw new LambentError(
        "invalid",
        `The dataset is persisted as ${current} already. Call unpersist() before choosing ${level}.`,
      );
    }
    if (level === "NONE") return this;
    node.storageLevel = level;
    node.cache ??= cachingStage(operation, node);
    return this;
  }
}
