/** A kind of worker that a stage can ask for in place of the usual one. A host that has only one kind ignores it. */
export interface WorkerClass {
  name: string;
  /** What to tell the user when such a worker runs out of memory, or of time. */
  remedies: Record<"memory" | "timeout", string>;
}

/** What each worker of a class has. */
export interface WorkerLimits {
  memoryMb: number;
  /** The scratch disk that is free for a task. */
  diskMb: number;
  timeoutMs: number;
}
