import { readFile } from "node:fs/promises";
import { availableParallelism } from "node:os";
import { setTimeout } from "node:timers/promises";
import type { WorkerHost } from "../core/base/ports/host.ts";
import type { CoordinateOptions, Ending } from "../core/engine/coordinator/coordinate.ts";
import { createJob } from "../core/engine/job/records.ts";
import { type JobSpec, makeSpec } from "../core/engine/job/spec.ts";
import { keys } from "../core/engine/job/store-keys.ts";
import { bundleJob } from "./bundler.ts";
import { loadEngine } from "./engine-loader.ts";
import { localHost } from "./host.ts";
import { buildInfo, ENGINE_FILE } from "./installation.ts";
import { jobNameOf, stateHomeOf } from "./job-files.ts";
import { LocalPool } from "./pool.ts";
import { claim, makeRunFolder, removeRunFolder } from "./run-folder.ts";

export const DEFAULT_MEMORY_MB = 1024;

export interface LocalOptions {
  params?: Record<string, unknown>;
  textParams?: boolean;
  workers?: number;
  memory?: number;
  maxCost?: number;
  conf?: Record<string, unknown>;
  scheduledAt?: number;
  /** The schedule that the time is of. */
  schedule?: string;
  /** Left out, it is beside the job file. */
  stateHome?: string;
  /** Called once the job has ended, while its records are still there. */
  onEnd?(jobId: string): Promise<void>;
}

/** Bundles a job file and runs it to its end on this machine. */
export function runLocally(file: string, options: LocalOptions, control: CoordinateOptions): Promise<Ending> {
  return inRunFolder(file, options, async (spec, host, folder) => {
    const { workers, memoryMb } = spec.settings;
    const pool = new LocalPool(workers, { engineFile: ENGINE_FILE, folder, memoryMb }, host.usage);
    try {
      pool.warm(availableParallelism());
      // The bundler is a process of its own, so the engine can load meanwhile.
      const [, engine] = await Promise.all([
        submit(file, spec, host),
        setTimeout(1).then(() => loadEngine(ENGINE_FILE)),
      ]);
      const ending = await engine.coordinate(spec.id, { ...host, invoker: pool, memoryMb }, control);
      await options.onEnd?.(spec.id);
      return ending;
    } finally {
      await pool.close();
    }
  });
}

export function explainLocally(file: string, options: LocalOptions): Promise<string[]> {
  return inRunFolder(file, options, async (spec, host) =>
    loadEngine(ENGINE_FILE).explain(await submit(file, spec, host), host),
  );
}

/** The spec of a job that runs on this machine, with this release's engine. */
export function localSpec(name: string, bundle: string, options: LocalOptions): JobSpec {
  const {
    params = {},
    textParams,
    conf,
    maxCost,
    workers = availableParallelism(),
    memory = DEFAULT_MEMORY_MB,
  } = options;
  const request = { name, bundle, engine: buildInfo().engine, params, textParams, conf, workers, memoryMb: memory };
  const { scheduledAt, schedule, stateHome } = options;
  return makeSpec({ ...request, maxCost, scheduledAt, schedule, stateHome, cwd: process.cwd() }, Date.now());
}

async function inRunFolder<T>(
  file: string,
  options: LocalOptions,
  use: (spec: JobSpec, host: WorkerHost, folder: string) => Promise<T>,
): Promise<T> {
  const spec = localSpec(jobNameOf(file), "", { ...options, stateHome: options.stateHome ?? stateHomeOf(file) });
  const folder = makeRunFolder(spec.id);
  return use(spec, localHost(folder), folder).finally(() => removeRunFolder(spec.id));
}

/** `draft` lacks only its bundle. */
async function submit(file: string, draft: JobSpec, { store }: WorkerHost): Promise<JobSpec> {
  const { hash, bytes } = await bundleJob(file);
  const spec = { ...draft, bundle: hash };
  await Promise.all([
    store.put(keys.bundle(hash), bytes),
    store.put(keys.engine(spec.engine), await readFile(ENGINE_FILE)),
    claim(store, 0),
  ]);
  await createJob(store, spec);
  return spec;
}
