import type { z } from "zod";
import * as api from "./api.ts";
import { LambentError } from "./base/errors/lambent-error.ts";
import type { CoordinatorHost, Host, WorkerHost } from "./base/ports/host.ts";
import type { InvokeOptions, Invoker } from "./base/ports/invoker.ts";
import type { WorkerLimits } from "./base/ports/worker-class.ts";
import { jobDriver } from "./dataset/job-driver.ts";
import { makeEsSnapshotJob } from "./elasticsearch/snapshot/job.ts";
import { type CoordinateOptions, coordinate, type Ending } from "./engine/coordinator/coordinate.ts";
import type { DriverKind } from "./engine/coordinator/driver-kind.ts";
import { explain } from "./engine/coordinator/explain.ts";
import { type Inspection, type InspectRequest, inspect } from "./engine/job/inspect.ts";
import type { ProgramLoader } from "./engine/job/program.ts";
import type { JobSpec } from "./engine/job/spec.ts";
import { Worker } from "./engine/worker/worker.ts";
import { doctorJob } from "./service/doctor-job.ts";
import { sqlJob } from "./service/sql-job.ts";
import { shellDriver } from "./shell/driver.ts";
import { SHELL_BUNDLE } from "./shell/mailbox.ts";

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
  createWorker(host: WorkerHost): {
    run(message: Uint8Array, escaped?: Promise<never>): Promise<Uint8Array>;
    /** Whether it has something of a job's open, which `close` closes. The first release's engine has neither. */
    readonly holdsOpen?: boolean;
    close?(): Promise<void>;
  };
  /** The plans of the actions that a job starts before it first waits. Nothing is run or written. */
  explain(spec: JobSpec, host: WorkerHost): Promise<string[]>;
  /** What a job file declares. Its top level is run, and its driver is not. */
  inspect(request: InspectRequest, host: Pick<Host, "store" | "require">): Promise<Inspection>;
}

/** What a job gets in place of the package's `runJob`, which starts processes on the machine that calls it. */
function runJob(): never {
  throw new LambentError(
    "invalid",
    "runJob cannot be called inside a job. To chain jobs, import the other one and `await other.run(sc, params)`, " +
      "or call runJob for each from a script of your own.",
  );
}

const kindOf = (bundle: string): DriverKind => (bundle === SHELL_BUNDLE ? shellDriver : jobDriver);
const load: ProgramLoader = (store, bundle) => kindOf(bundle).load(store, bundle);

/** A job can be published to a deployment of the first release, whose invoker knows one other class of worker, by name. */
function withWorkerClasses(invoker: Invoker & { builder?(): WorkerLimits }): Invoker {
  if (invoker.limitsOf || !invoker.builder) return invoker;
  const { concurrency, elastic, timeoutMs } = invoker;
  return {
    ...{ concurrency, elastic, timeoutMs },
    limitsOf: invoker.builder.bind(invoker),
    invoke: (message, options) =>
      invoker.invoke(message, { ...options, builder: Boolean(options.workerClass) } as InvokeOptions),
  };
}

/** `zod` gives that package's exports. It is large, so it is loaded only for a job that uses it. */
export function createEngine(zod: () => { z: unknown }): Engine {
  const lambent = Object.defineProperties(
    { ...api, runJob },
    {
      z: { enumerable: true, get: () => zod().z },
      esSnapshotJob: { enumerable: true, get: () => makeEsSnapshotJob(zod().z as typeof z) },
      // Only for the job files that `lambent doctor` and `lambent sql` send. The package does not export them.
      doctorJob: { enumerable: true, value: doctorJob },
      sqlJob: { enumerable: true, value: sqlJob },
    },
  );
  const provided = <H extends Pick<Host, "require">>(host: H): H => ({
    ...host,
    require: (name: string) => (name === "lambent" ? lambent : name === "zod" ? zod() : host.require(name)),
  });
  return {
    coordinate: (jobId, host, options) =>
      coordinate(jobId, { ...provided(host), invoker: withWorkerClasses(host.invoker) }, kindOf, options),
    createWorker: (host) => new Worker(provided(host), load),
    explain: (spec, host) => explain(spec, provided(host), load),
    inspect: (request, host) => inspect(request, provided(host)),
  };
}
