import { readJob, readRecord, requestCancel, toBytes } from "../../engine/job/records.ts";
import { JOB_FORMAT } from "../../engine/job/spec.ts";
import { keys } from "../../engine/job/store-keys.ts";
import type { JobStarter } from "../service.ts";
import { start } from "../submit.ts";
import { attemptSpec } from "./attempts.ts";

/** The latest time that a schedule was due, and the latest job that it started. */
export interface LastFiring {
  version: typeof JOB_FORMAT;
  time: number;
  jobId: string;
}

/** The job that stands for a firing, or why there is none. */
export type Firing = { jobId: string } | { skipped: string };

/** Starts the job that is due at `time`. Its id follows from the arguments, so a repeated delivery starts no other. */
export async function fire(starter: JobStarter, jobName: string, name: string, time: number): Promise<Firing> {
  const { store, catalogue } = starter;
  const job = await catalogue.find(jobName);
  if (!job || !Object.hasOwn(job.schedules, name)) return { skipped: "the job no longer declares this schedule" };
  const schedule = job.schedules[name];
  const spec = attemptSpec(starter, job, name, time);
  const { id } = spec;

  const key = keys.lastFiring(jobName, name);
  const note = (jobId: string): Promise<void> =>
    store.put(key, toBytes({ version: JOB_FORMAT, time, jobId } satisfies LastFiring));
  const last = await readRecord<LastFiring>(store, key);
  if (last && last.jobId !== id && schedule.overlap !== "allow") {
    if (last.time >= time) return { skipped: "this time, or a later one, has been dealt with" };
    const earlier = await readJob(store, last.jobId);
    if (earlier && !earlier.end && schedule.overlap === "skip") {
      await note(last.jobId);
      return { skipped: `job ${last.jobId} has not ended` };
    }
    if (earlier && !earlier.end) await requestCancel(store, last.jobId);
  }
  if (!last || last.time < time) await note(id);
  await start(starter, spec);
  return { jobId: id };
}
