import { withoutInserted } from "../../base/errors/inserted-code.ts";
import { jvmHash, mix } from "../../base/keys/hash.ts";
import type { Batches } from "../../base/streams/flow.ts";
import type { ForeseenStage, Plannable } from "../planning/stage-plan.ts";
import type { Layout, Split } from "./layout.ts";
import type { Operation } from "./lineage.ts";
import type { NodeSchema } from "./node-schema.ts";
import type { Partitioning } from "./partitioner.ts";
import type { Run } from "./run.ts";
import type { Stage } from "./stage.ts";
import type { ReadHints, Task } from "./task.ts";

/** Folds numbers, strings and the source of functions into a fingerprint. */
export function fingerprintOf(traits: readonly unknown[]): number {
  const hashOf = (trait: unknown): number => jvmHash(withoutInserted(String(trait))) as number;
  return traits.reduce<number>((hash, trait) => mix(Math.imul(hash, 31) + hashOf(trait)), 1);
}

/**
 * A dataset in the lineage. Its `layout` runs on the coordinator and works out its partitions. Its `open` runs on a
 * worker and computes one of them.
 */
export abstract class Node implements Plannable {
  readonly id: number;
  /** Covers the whole lineage, so that a replay which built another can be caught. */
  readonly fingerprint: number;
  /**
   * How its keys are meant to be placed. The layout's `placement` says how they really are, which can differ after a
   * broadcast join.
   */
  partitioner?: Partitioning;
  /** The stage that stores it, while it is persisted. */
  cache?: Stage<undefined>;
  /** It is known to have no partitions. */
  empty = false;
  storageLevel?: string;
  /** It is stored for good, so plans need not look behind it. */
  checkpointed = false;
  name?: string;
  /** Set if its columns are known without a look at its rows. */
  schema?: NodeSchema;

  foreseen?: ForeseenStage[];

  /** `traits` are the arguments that change what it computes. They go into its fingerprint. */
  constructor(
    readonly operation: Operation,
    readonly parents: readonly Node[],
    readonly traits: readonly unknown[] = [],
  ) {
    this.id = operation.lineage.nextId();
    this.fingerprint = fingerprintOf([this.id, operation.name, ...traits, ...parents.map((each) => each.fingerprint)]);
  }

  /** On the coordinator. Call `run.layout(node)` rather than this. */
  abstract layout(run: Run): Promise<Layout>;

  /** On a worker, with a split from its layout. Call `task.open(node, split)` rather than this. */
  abstract open(split: Split, task: Task, hints: ReadHints): Promise<Batches<unknown>>;

  /** For `explain`: sets `foreseen`. It may list files and run tasks that look at their columns, but reads no rows. */
  foresee?(run: Run): Promise<void>;

  /** The stages that write what it reads by shuffle. */
  get shuffleStages(): Stage<unknown, never>[] {
    return [];
  }

  shuffleFrom(_parent: number): string | undefined {
    return undefined;
  }

  /** The part of its operation's data that one partition is made from, where that is not all of it. */
  heldIn(_split: Split): unknown[] | undefined {
    return undefined;
  }

  /** Whether a task that computes it may compute this parent too. */
  mayCompute(parent: number): boolean {
    return this.shuffleFrom(parent) === undefined;
  }

  /** Whether a task that computes it may call a function of the user's, or a schema that may hold one. */
  get callsUsersCode(): boolean {
    return this.operation.held.some((value) => typeof value === "function" || "safeParse" in Object(value));
  }

  get isPerRecord(): boolean {
    return false;
  }

  get persisted(): boolean {
    return this.cache !== undefined;
  }

  /** What follows the operator's name in a plan. */
  protected get detail(): string | undefined {
    return undefined;
  }

  describe(): string {
    const { name, site } = this.operation;
    const label = site.label(this.detail === undefined ? name : `${name}(${this.detail})`);
    return label + (this.name === undefined ? "" : ` "${this.name}"`) + (this.checkpointed ? " [checkpoint]" : "");
  }

  /** Itself and all that it is made from. */
  ancestry(): Set<Node> {
    const nodes = new Set<Node>([this]);
    for (const node of nodes) for (const parent of node.parents) nodes.add(parent);
    return nodes;
  }

  protected parentLayouts(run: Run): Promise<Layout[]> {
    return Promise.all(this.parents.map((parent) => run.layout(parent)));
  }
}
