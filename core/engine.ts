import type { z } from "zod";
import * as api from "./api.ts";
import { type CoordinateOptions, coordinate, type Ending } from "./coordinator/coordinate.ts";
import { explain } from "./coordinator/explain.ts";
import { makeEsSnapshotJob } from "./elasticsearch/snapshot/job.ts";
import { type Inspection, type InspectRequest, inspect } from "./job/inspect.ts";
import type { JobSpec } from "./job/spec.ts";
import type { CoordinatorHost, Host, WorkerHost } from "./ports/host.ts";
import { Worker } from "./worker/worker.ts";

/**
 * The engine as hosts see it. It is built into one file and stored beside each job's bundle, so a job keeps the engine
 * it started on whatever is deployed meanwhile. Only plain data and the ports cross this line.
 */
export interface Engine {
  coordinate(jobId: string, host: CoordinatorHost, options?: CoordinateOptions): Promise<Ending>;
  /**
   * Keep it between tasks, and give it one task at a time. Rejecting `escaped` with an error that nothing caught fails
   * the task with it. The task's code may then be running still, so the process should end.
   */
  createWorker(host: WorkerHost): { run(message: Uint8Array, escaped?: Promise<never>): Promise<Uint8Array> };
  /** The plans of the actions that a job starts before it first waits. Nothing is run or written. */
  explain(spec: JobSpec, host: Host): Promise<string[]>;
  /** What a job file declares. Its top level is run, and its driver is not. */
  inspect(request: InspectRequest, host: Pick<Host, "store" | "require">): Promise<Inspection>;
}

/** `zod` gives that package's exports. It is large, so it is loaded only for a job that uses it. */
export function createEngine(zod: () => { z: unknown }): Engine {
  const lambent = Object.defineProperties(
    { ...api },
    {
      z: { enumerable: true, get: () => zod().z },
      esSnapshotJob: { enumerable: true, get: () => makeEsSnapshotJob(zod().z as typeof z) },
    },
  );
  const provided = <H extends Pick<Host, "require">>(host: H): H => ({
    ...host,
    require: (name: string) => (name === "lambent" ? lambent : name === "zod" ? zod() : host.require(name)),
  });
  return {
    coordinate: (jobId, host, options) => coordinate(jobId, provided(host), options),
    createWorker: (host) => new Worker(provided(host)),
    explain: (spec, host) => explain(spec, provided(host)),
    inspect: (request, host) => inspect(request, provided(host)),
  };
}
