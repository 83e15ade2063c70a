import type { WorkerLimits } from "./worker-class.ts";

/** How one invocation of a worker ended. */
export type Invocation =
  | { kind: "replied"; reply: Uint8Array }
  /** Refused for lack of capacity: the task did not run. */
  | { kind: "throttled" }
  /** No reply. The task may have run in part or in full, and may even be running still. */
  | {
      kind: "lost";
      cause: "memory" | "timeout" | "other";
      detail: string;
      /** The fault was the platform's or the network's, and not the worker's. */
      outage?: boolean;
    };

export interface InvokeOptions {
  /** Aborted once the result is no longer wanted. Stop the worker if that is possible. */
  signal: AbortSignal;
  /** Takes the task's log lines as they are written. Without it they arrive with the reply. */
  onLog(line: string): void;
  /** The name of the class of worker that the task needs, if it is not the usual one. */
  workerClass?: string;
}

/** Runs task messages on workers. */
export interface Invoker {
  /** The most invocations worth having under way at once. */
  readonly concurrency: number;
  /** Whether workers are plentiful enough that a slow task should get a second attempt beside its first. */
  readonly elastic: boolean;
  /** How long an invocation can last, if workers are cut off, and keep running when their caller has gone. */
  readonly timeoutMs?: number;

  /** Only a host with several classes of worker has this. It throws for a class that is not deployed. */
  limitsOf?(workerClass: string): WorkerLimits;
  /** Rejects only for a fault that no retry can mend, such as a missing permission. */
  invoke(message: Uint8Array, options: InvokeOptions): Promise<Invocation>;
}
