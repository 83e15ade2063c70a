import { readFile } from "node:fs/promises";
import { JobError, toFailure } from "../core/base/errors/failure.ts";
import { LambentError } from "../core/base/errors/lambent-error.ts";
import type { Store } from "../core/base/ports/store.ts";
import { JOB_FORMAT, makeSpec } from "../core/engine/job/spec.ts";
import { keys } from "../core/engine/job/store-keys.ts";
import { type Capacity, grant } from "../core/service/capacity.ts";
import { JOB_NAME, type PublishedJob, publish, storedCatalogue } from "../core/service/catalogue.ts";
import { checkSchedules } from "../core/service/schedules/schedule.ts";
import { checkTriggers, expectNoCycle } from "../core/service/triggers/trigger.ts";
import { type BuiltBundle, bundleJob } from "./bundler.ts";
import { Inspector } from "./inspector.ts";
import { buildInfo, ENGINE_FILE } from "./installation.ts";
import { jobNameOf } from "./job-files.ts";

/** Puts a bundle and this release's engine in a store, unless they are there. */
export async function storeCode(store: Store, { hash, bytes }: BuiltBundle): Promise<void> {
  await Promise.all([ensure(store, keys.bundle(hash), () => bytes), storeEngine(store)]);
}

export function storeEngine(store: Store): Promise<void> {
  return ensure(store, keys.engine(buildInfo().engine), () => readFile(ENGINE_FILE));
}

async function ensure(store: Store, key: string, content: () => Uint8Array | Promise<Uint8Array>): Promise<void> {
  if (!(await store.stat(key))) await store.put(key, await content());
}

/** The catalogue's record for a job file. Whatever would keep one of its schedules from starting it is an error now. */
export async function describeJob(
  file: string,
  bundle: BuiltBundle,
  inspector: Inspector,
  capacity: Capacity,
): Promise<PublishedJob> {
  const name = jobNameOf(file);
  try {
    if (!JOB_NAME.test(name))
      throw new LambentError("usage", "A job's name is up to 100 letters, digits, _, - and dots. Rename the file.");
    const { schema, schedules, triggers: declared } = await inspector.ask({ bundle: bundle.hash, bytes: bundle.bytes });
    const job = { name, bundle: bundle.hash, engine: buildInfo().engine };
    const checked = checkSchedules(schedules);
    const triggers = checkTriggers(declared, Object.keys(checked));
    expectNoCycle({ name, triggers }, []);
    for (const each of Object.values({ ...checked, ...triggers }))
      makeSpec({ ...job, params: each.params, ...grant(capacity, each) }, 0);
    const hasTriggers = Object.keys(triggers).length > 0;
    return { version: JOB_FORMAT, ...job, schema, schedules: checked, triggers: hasTriggers ? triggers : undefined };
  } catch (error) {
    const failure = toFailure(error);
    throw new JobError(failure.frames.length > 0 ? failure : { ...failure, message: `${file}: ${failure.message}` });
  }
}

/** Publishes all of the files or, if one is faulty, none. */
export async function publishFiles(store: Store, files: string[], capacity: Capacity): Promise<PublishedJob[]> {
  const inspector = new Inspector();
  const prepared: [PublishedJob, BuiltBundle][] = [];
  try {
    for (const file of files) {
      const bundle = await bundleJob(file);
      prepared.push([await describeJob(file, bundle, inspector, capacity), bundle]);
    }
  } finally {
    inspector.close();
  }
  const jobs = prepared.map(([job]) => job);
  const all = jobs.some(({ triggers }) => triggers) ? [...(await storedCatalogue(store).all()), ...jobs] : [];
  for (const job of jobs) checkForDeployment(job, all);
  for (const [job, bundle] of prepared) {
    await storeCode(store, bundle);
    await publish(store, job);
  }
  return jobs;
}

/** Throws if the job's triggers could not work on Lambda, among these `others`. */
export function checkForDeployment(job: PublishedJob, others: PublishedJob[]): void {
  expectNoCycle(job, others);
  const local = watchesOf(job).find((path) => !/^s3[an]?:\/\/[^/]/i.test(path));
  if (local)
    throw new LambentError(
      "invalid",
      `${job.name} has a trigger on ${local}, and a deployment has no local files. Use s3://bucket/folder.`,
    );
}

export function watchesOf(job: PublishedJob | undefined): string[] {
  return Object.values(job?.triggers ?? {}).flatMap(({ files }) => files ?? []);
}

/** When a job's schedules fire and which folders it watches, which only a deploy can change. */
export function timesOf(job: PublishedJob | undefined): string {
  const times = Object.entries(job?.schedules ?? {}).map(([name, { cron, rate, timezone }]) => [
    name,
    cron,
    rate,
    timezone,
  ]);
  return JSON.stringify([times, watchesOf(job)]);
}
