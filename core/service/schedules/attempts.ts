/* The runs for one time of a schedule. Their ids follow from that time, so none is ever made twice. */

import { sha256 } from "../../base/codec/sha256.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { readJob } from "../../engine/job/records.ts";
import { type JobSpec, newJobId } from "../../engine/job/spec.ts";
import { keys } from "../../engine/job/store-keys.ts";
import type { PublishedJob } from "../catalogue.ts";
import type { JobStarter } from "../service.ts";
import { specFor, start } from "../submit.ts";

const MOST_ATTEMPTS = 100;

export function attemptId(job: string, schedule: string, time: number, attempt: number): string {
  return newJobId(time, sha256(`${job}/${schedule}${attempt > 1 ? `/${attempt}` : ""}`, 8));
}

export function attemptSpec(
  starter: JobStarter,
  job: PublishedJob,
  schedule: string,
  time: number,
  attempt = 1,
): JobSpec {
  const origin = {
    id: attemptId(job.name, schedule, time, attempt),
    schedule,
    scheduledAt: time,
    attempt: attempt > 1 ? attempt : undefined,
  };
  return specFor(starter, job, { ...job.schedules[schedule], ...origin });
}

export interface Backfilled {
  /** Undefined if the run's record has expired. */
  id?: string;
  found: "started" | "running" | "succeeded";
}

/** Starts a run for a time, unless one has succeeded or is under way. `overlap` does not apply. */
export async function backfill(
  starter: JobStarter,
  job: PublishedJob,
  schedule: string,
  time: number,
): Promise<Backfilled> {
  const { store } = starter;
  for (let attempt = 1; attempt <= MOST_ATTEMPTS; attempt++) {
    const id = attemptId(job.name, schedule, time, attempt);
    const record = await readJob(store, id);
    if (record?.state === "succeeded") return { id, found: "succeeded" };
    if (record && !record.end) return { id, found: "running" };
    if (record) continue;
    if (await store.stat(keys.done(job.name, schedule, time))) return { found: "succeeded" };
    await start(starter, attemptSpec(starter, job, schedule, time, attempt));
    return { id, found: "started" };
  }
  throw new LambentError(
    "limit",
    `${MOST_ATTEMPTS} runs for that time have failed. Start the next with lambent submit --at.`,
  );
}
