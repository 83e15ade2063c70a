import { existsSync } from "node:fs";
import { join } from "node:path";
import { LambentError } from "../core/base/errors/lambent-error.ts";
import type { Store } from "../core/base/ports/store.ts";
import type { CoordinateOptions, Ending } from "../core/engine/coordinator/coordinate.ts";
import { type JobRecord, readJob } from "../core/engine/job/records.ts";
import type { JobSpec } from "../core/engine/job/spec.ts";
import { keys } from "../core/engine/job/store-keys.ts";
import { loadEngine } from "./engine-loader.ts";
import { localHost } from "./host.ts";
import { LocalPool } from "./pool.ts";
import { claim, ownership, ranHere, removeRunFolder, runFolder } from "./run-folder.ts";

/** Leads a job that is stored in `folder`, on the engine that it started with. */
export async function leadStored(folder: string, spec: JobSpec, control: CoordinateOptions): Promise<Ending> {
  const host = localHost(folder);
  const engineFile = join(folder, keys.engine(spec.engine));
  const { workers, memoryMb } = spec.settings;
  const pool = new LocalPool(workers, { engineFile, folder, memoryMb }, host.usage);
  // If this process is told to exit midway, a busy worker would not notice.
  const close = (): void => void pool.close();
  process.once("exit", close);
  try {
    return await loadEngine(engineFile).coordinate(spec.id, { ...host, invoker: pool, memoryMb }, control);
  } finally {
    process.off("exit", close);
    await pool.close();
  }
}

/** Goes on with a local run whose process was killed, in the folder where it began. */
export async function resumeLocally(jobId: string, control: CoordinateOptions): Promise<Ending> {
  const folder = runFolder(jobId);
  const { store } = localHost(folder);
  const stillRunning = (where: string): Error =>
    new LambentError("usage", `Job ${jobId} is still running, in ${where}. Wait for it, or: lambent cancel ${jobId}`);
  const { count, pid } = await ownership(store);
  if (pid !== undefined) throw stillRunning(`process ${pid}`);
  const record = await readJob(store, jobId);
  if (!record)
    throw new LambentError("usage", `Job ${jobId} was killed before it began. Run it again, and remove ${folder}.`);
  const force = await ranHere(store, count);
  if (!(await claim(store, count))) throw stillRunning("another process");

  if (record.spec.cwd && existsSync(record.spec.cwd)) process.chdir(record.spec.cwd);
  const led = await leadStored(folder, record.spec, { ...control, force });
  const ending = led.state === "elsewhere" ? await endingOf(store, record) : led;
  if (!ending) throw stillRunning("a process on another machine");
  await removeRunFolder(jobId);
  return ending;
}

/** For a run that was killed between ending and saying so. */
async function endingOf(store: Store, { spec, status, end }: JobRecord): Promise<Ending | undefined> {
  if (!end || !status) return undefined;
  if (end.state !== "succeeded")
    return end.failure
      ? { state: "failed", failure: end.failure, spec, status, end }
      : { state: "cancelled", spec, status, end };
  const json = Buffer.from((await store.get(keys.result(spec.id, end.epoch))) ?? "null").toString();
  return { state: "succeeded", json, value: JSON.parse(json), spec, status, end };
}
