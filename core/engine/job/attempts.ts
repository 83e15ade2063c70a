import type { JOB_FORMAT } from "./spec.ts";

/** What a worker measures of one attempt. Rows are counted a batch or a frame at a time. */
export interface TaskMeasures {
  /** From sources, shuffles and caches. */
  rowsIn: number;
  /** What the stage's operators gave, before any combining. */
  rowsOut: number;
  bytesRead: number;
  bytesWritten: number;
  bytesSpilled: number;
  /** The most resident memory that its worker has reached. */
  peakMemory: number;
}

export const noMeasures = (): TaskMeasures => ({
  rowsIn: 0,
  rowsOut: 0,
  bytesRead: 0,
  bytesWritten: 0,
  bytesSpilled: 0,
  peakMemory: 0,
});

/** What a worker says of itself in its reply. */
export interface WorkerFacts {
  worker: string;
  /** It was this worker's first task. */
  cold: boolean;
  /** The rest of the attempt's time went on starting the worker, and on the way there and back. */
  workMs: number;
}

export interface RunningAttempt {
  id: string;
  stage: number;
  round?: number;
  partition: number;
  /** A `straggler` runs beside a slow attempt; a `rebuild` makes a damaged block again. */
  reason: "first" | "retry" | "straggler" | "rebuild";
  startedAt: number;
}

/** It has measures only if its worker replied. */
export interface EndedAttempt extends RunningAttempt, Partial<TaskMeasures>, Partial<WorkerFacts> {
  endedAt: number;
  /** `lost` means that its worker or its coordinator died, and `stopped` that it was no longer wanted. */
  outcome: "succeeded" | "failed" | "lost" | "stopped";
  error?: string;
}

/**
 * Ended attempts are numbered in the order that they ended, and stored in pages of this many. Those that do not fill a
 * page yet travel in the job's status, so they cost no request of their own, and a number tells where an attempt lies.
 */
export const ATTEMPTS_PER_PAGE = 200;

export interface AttemptsPage {
  version: typeof JOB_FORMAT;
  attempts: EndedAttempt[];
}

export interface LatestAttempts {
  /** How many pages are stored. */
  pages: number;
  /** Those after the last page. */
  ended: EndedAttempt[];
  running: RunningAttempt[];
}
