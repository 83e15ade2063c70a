import type { CoordinatorHost } from "../../base/ports/host.ts";
import type { Files, Path } from "../../base/ports/paths.ts";
import type { WorkerClass, WorkerLimits } from "../../base/ports/worker-class.ts";
import type { Block } from "../blocks/block-reader.ts";
import type { Settings } from "../planning/settings.ts";
import type { Layout } from "./layout.ts";
import type { Node } from "./node.ts";
import type { Stage } from "./stage.ts";

/** The result of a task's committed attempt. */
export interface Outcome<Result> {
  value: Result;
  block?: Block;
}

export interface TaskOptions<Result, Args, Kept = Outcome<Result>> {
  /** Which partitions to run; all of them if left out. */
  partitions?: number[];
  args?: Args;
  /** Lets an iterative algorithm run one stage again and again: each round has tasks of its own. */
  round?: number;
  /** Says in the plan what the stage does, where that was not known when it was made. */
  output?: string;
  /** Sees each outcome as it comes, and may throw to fail the action early. */
  watch?(outcome: Outcome<Result>): void;
  /** Gives what to answer for an outcome, so that many large ones are never held at once. */
  keep?(outcome: Outcome<Result>): Kept;
}

/**
 * One action under way, as operators see it on the coordinator. A coordinator that takes over calls the same code
 * again, so all that it decides must follow from `tasks` and `remember`, which answer from the journal.
 */
export interface Run {
  readonly jobId: string;
  readonly job: { name: string; stateHome?: string };
  readonly host: Pick<CoordinatorHost, "store" | "clock" | "localRuns">;
  /** Names this action within the job. */
  readonly id: number;
  readonly settings: Settings;
  readonly files: Files;
  /**
   * True once this coordinator has left the job. Its process may go on to other jobs, so long work should stop, by
   * waiting on a promise that never settles.
   */
  readonly abandoned: boolean;
  /** True in a test context, which has no end, and so leaves whenever no action is running. */
  readonly leavesWhenIdle: boolean;

  /** Runs `release` when this coordinator leaves the job, for whatever reason. It must not fail. */
  onLeave(release: () => Promise<void>): void;
  /** Starts no more of this action's tasks, and gives up those under way. */
  stopTasks(): void;
  /** Undefined where all workers share this machine. It throws if the deployment has no workers of the class. */
  limitsOf(workerClass: WorkerClass): WorkerLimits | undefined;
  /** Records in the plan that a stage's output is used in another way than was planned. The stage must have run. */
  revise(stage: Stage<unknown, never>, output: string): void;
  /** Adds a line to the job's log. Call it inside `remember`, or every action and every successor adds it again. */
  log(line: string): void;
  /** Loads a package that the engine does not bundle. */
  require(name: string): unknown;
  /** Runs the shuffles that `node` needs, and answers its partitions. */
  layout(node: Node): Promise<Layout>;
  /** Runs a stage's tasks, except those that already have an outcome, and answers in the order of the partitions. */
  tasks<Result, Args, Kept = Outcome<Result>>(
    stage: Stage<Result, Args>,
    layout: Layout,
    options?: TaskOptions<Result, Args, Kept>,
  ): Promise<Kept[]>;
  /**
   * Records the state from which an iteration can go on at `round`, and forgets what the stages did in earlier rounds.
   * The blocks that those wrote can no longer be rebuilt.
   */
  checkpoint(stages: Stage<unknown, never>[], round: number, state: unknown): void;
  /** The state of the stages' last checkpoint, if they have one. The iteration must go on from there. */
  resume<State>(stages: Stage<unknown, never>[]): State | undefined;
  /**
   * Calls `look` once in a job for each name, and keeps its answer in the journal. Use it for whatever could differ the
   * next time, such as a listing.
   */
  remember<T>(name: string, look: () => Promise<T>): Promise<T>;
  /** Whether something has been remembered under this name. */
  knows(name: string): boolean;
  /** What has been remembered under this name, if anything. */
  recall<T>(name: string): T | undefined;
  /** Rebuilds the block first if it is damaged. */
  readBlock(block: Block): Promise<Uint8Array>;
  writeBlock(bytes: Uint8Array): Promise<Block>;
  /** Deletes blocks that later outcomes have made needless, once those are durable. */
  discard(blocks: Block[]): Promise<void>;
  /** Waits until all outcomes so far are durable, and throws unless this coordinator still leads the job. */
  fence(): Promise<void>;
  /** Fences, then runs `publish` to its end even if the job is cancelled. A successor may run it again. */
  commit(publish: () => Promise<void>): Promise<void>;
  /** Has a folder of unfinished output removed when the job ends, and the folders above it too if they are empty. */
  cleanUpLater(folder: Path, above: Path[]): Promise<void>;
}
