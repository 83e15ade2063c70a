import type { Clock } from "../base/ports/clock.ts";
import type { Store } from "../base/ports/store.ts";
import type { Inspection } from "../engine/job/inspect.ts";
import type { StateStore } from "../state/state-store.ts";
import type { IsRunning } from "../state/upkeep.ts";
import type { Announcement } from "./announcement.ts";
import type { ServiceInfo } from "./api/schemas.ts";
import type { Capacity } from "./capacity.ts";
import type { Catalogue, PublishedJob } from "./catalogue.ts";
import type { JobQueue } from "./queue.ts";

/** Where jobs are kept, and how they are set going. */
export interface JobRunner {
  store: Store;
  clock: Clock;
  /** Without it, every job runs at once. */
  queue?: JobQueue;
  /** Starts a coordinator for the job if it is its turn, and does not wait for it. One too many does no harm. */
  launch(jobId: string): Promise<void>;
}

/** What it takes to start published jobs. */
export interface JobStarter extends JobRunner {
  capacity: Capacity;
  catalogue: Catalogue;
  /** Where relative paths start. Only the dev server has it. */
  cwd?: string;
  /** Where its jobs keep their state, if that is not in `store`. */
  stateHome?: string;
  /** Tells the world that a job has ended. */
  announce?(announcement: Announcement): Promise<void>;
  /** Throws if there is no room for another job. */
  admit?(): void | Promise<void>;
}

/** What the HTTP API needs of the platform under it. */
export interface Service extends JobStarter {
  /** Lambent's release. */
  version: string;
  /** The store's bucket, where those who may publish put their code. */
  bucket?: string;
  deployment?: Pick<ServiceInfo, "app" | "stage" | "maxJobs" | "grants">;
  /** The longest body that the platform can send. */
  maxResponseBytes?: number;
  /** For a service that has a `stateHome`. */
  stateOf?(job: string): { state: StateStore; isRunning: IsRunning };
  /** Asks the job's own schema. */
  checkParams(job: PublishedJob, params: Record<string, unknown>, textParams?: boolean): Promise<Inspection["refusal"]>;
}
