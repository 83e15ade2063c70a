import type { Clock } from "./clock.ts";
import type { Invoker } from "./invoker.ts";
import type { Monitor } from "./monitor.ts";
import type { Store } from "./store.ts";
import type { Usage } from "./usage.ts";

/** What the engine needs from the machine it runs on. Hosts and engines of different releases meet here. */
export interface Host {
  /** Holds bundles, job records, journals and blocks. */
  store: Store;
  /** The store for users' paths: an S3 bucket by name, or the local disk (keyed by absolute path) for undefined. */
  mount(bucket: string | undefined): Store | Promise<Store>;
  /** The running total of this process's stores and invoker. */
  usage: Usage;
  /** 32 secret bytes, the same for all processes of a job and kept outside `store`. Asked for only when needed. */
  sealKey(): Uint8Array;
  /** Loads what a bundle leaves out: Node's own modules and native packages. */
  require(name: string): unknown;
  monitor?: Monitor;
}

export interface WorkerHost extends Host {
  clock: Clock;
  /** A local folder for spill files. */
  scratchFolder: string;
  /** Passes a log line on at once. Without it lines are sent with the reply. */
  log?(line: string): void;
}

export interface CoordinatorHost extends Host {
  clock: Clock;
  invoker: Invoker;
  /** When this process will be cut off. The coordinator steps down before then. */
  deadline?: number;
  /** The memory that this process is billed for, or would be in the cloud. */
  memoryMb?: number;
  /** What `usage` was when the host began on this job, if it has made requests for the job already. */
  usageBefore?: Usage;
  /** On a local machine, where runs that share state may each have a store of their own. `place` is this one's. */
  localRuns?: { place: string; isRunning(place: string, jobId: string): Promise<boolean> };
}
