import type { WorkerClass } from "../../base/ports/worker-class.ts";
import type { Operation } from "./lineage.ts";
import type { Node } from "./node.ts";
import type { Task } from "./task.ts";

/** Of all the tasks whose limits name the same group, at most this many run at once. */
export interface TaskLimit {
  group: string;
  most: number;
}

export interface StageOptions<Result, Args> {
  /** The dataset whose partitions its tasks read. */
  input?: Node;
  /** Said after the operator in progress lines: `reduceByKey at job.ts:4 (shuffle)`. */
  role?: string;
  /** How many sorters or combiners it runs, beside those of its input. */
  buffers?: number;
  /** It only looks at data that another stage will compute, so what it adds to accumulators is dropped. */
  probe?: boolean;
  /** It acts on the world, so it is never run twice on purpose. */
  effects?: boolean;
  /** Only the action that made it ever runs it, so its results are forgotten when that ends. */
  final?: boolean;
  workerClass?: WorkerClass;
  limit?: TaskLimit;
  /** Its blocks are data on the way to other partitions, and count as shuffled bytes. */
  shuffles?: boolean;
  /** Says in a plan what becomes of its rows. Left out, its label does. */
  output?(): string;
  perform(task: Task, args: Args): Promise<Result>;
}

export type AnyStage = Stage<unknown, never>;

/** Work that workers do, a partition each. For one partition it must give the same result whenever it is run. */
export class Stage<Result, Args = undefined> {
  readonly id: number;

  constructor(
    readonly operation: Operation,
    readonly options: StageOptions<Result, Args>,
  ) {
    this.id = operation.lineage.addStage(this);
  }

  get label(): string {
    const { role } = this.options;
    return this.operation.site.label(this.operation.name) + (role ? ` (${role})` : "");
  }
}
