import type { WorkerClass } from "../../base/ports/worker-class.ts";
import type { TaskLimit } from "../lineage/stage.ts";
import type { StageTracker } from "./progress.ts";

/** An attempt that was still running when its coordinator stepped down. */
export interface Orphan {
  attempt: string;
  startedAt: number;
}

/** One partition of one stage, to be run until an attempt succeeds. */
export interface TaskRequest {
  key: string;
  partition: number;
  round?: number;
  stage: StageTracker;
  /** The task has a commit already, whose block is damaged. */
  rebuild?: boolean;
  /** It has side effects, so a slow attempt gets no second one beside it. */
  effects: boolean;
  workerClass?: WorkerClass;
  limit?: TaskLimit;
  /** An attempt that a former coordinator left running. */
  orphan?: Orphan;
  message(attempt: string): Promise<Uint8Array>;
  /** Rebuilds a block that the task found damaged. */
  repair(block: string): Promise<void>;
  diverged(call: number, plan: string): Error;
}
