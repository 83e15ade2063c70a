/*
 * What a job's end leads to: its event, a retry, and the jobs that it triggers. The job's marker goes only when all of
 * that is done, and every step can be repeated, so each happens at least once and no run is started twice.
 */

import { sha256 } from "../base/codec/sha256.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import { type JobEnd, type JobRecord, readJob, readJson, readRecord, toBytes } from "../engine/job/records.ts";
import { newJobId } from "../engine/job/spec.ts";
import { keys } from "../engine/job/store-keys.ts";
import { announcementOf } from "./announcement.ts";
import { attemptSpec } from "./schedules/attempts.ts";
import type { LastFiring } from "./schedules/fire.ts";
import type { JobStarter } from "./service.ts";
import { specFor, start } from "./submit.ts";
import { noteArrival, startIfDue } from "./triggers/arrivals.ts";

/** Whoever wrote a marker this long ago, and no spec, is not going to. */
const STILLBORN_MS = 15 * 60_000;

export interface Unannounced {
  createdAt: number;
  /** The event has gone out, and a retry is waiting for this time. */
  retryAt?: number;
}

type Ended = JobRecord & { end: JobEnd };

/** Does nothing for a job that has not ended, or that has been seen to. */
export async function followUp(starter: JobStarter, id: string): Promise<void> {
  const { store, clock } = starter;
  const key = keys.unannounced + id;
  const marker = await readJson<Unannounced>(store, key);
  if (!marker || (marker.retryAt ?? 0) > clock.now()) return;
  const record = await readJob(store, id);
  if (!record && clock.now() - marker.createdAt > STILLBORN_MS) await store.delete(key);
  if (!record?.end) return;
  const ended = record as Ended;
  const retry = await retryOf(starter, ended);
  const isDue = !retry || retry.at <= clock.now();
  // An event that cannot go out must not hold up a pipeline, nor the other way round.
  const outcomes = await Promise.allSettled([
    marker.retryAt === undefined && starter.announce?.(announcementOf(ended, retry !== undefined)),
    isDue && retry?.start(),
    goOn(starter, ended),
  ]);
  for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  if (isDue) await store.delete(key);
  else await store.put(key, toBytes({ ...marker, retryAt: retry.at }));
}

/** Follows up all the jobs that have ended. One that fails does not keep the others waiting, and is thrown at the end. */
export async function followUpAll(starter: JobStarter): Promise<void> {
  const waiting = (await starter.store.children(keys.unannounced)) ?? [];
  const active = new Set(waiting.length > 0 ? await starter.store.children(keys.active) : []);
  const errors: unknown[] = [];
  await mapParallel(
    waiting.filter((id) => !active.has(id)),
    8,
    (id) => followUp(starter, id).catch((error) => errors.push(error)),
  );
  if (errors.length > 0)
    throw new AggregateError(errors, `The ends of ${errors.length} jobs could not be followed up: ${errors[0]}`);
}

async function retryOf(
  starter: JobStarter,
  { spec, end }: Ended,
): Promise<{ at: number; start(): Promise<void> } | undefined> {
  const { id, name, schedule, scheduledAt, attempt = 1 } = spec;
  if (end.state !== "failed" || schedule === undefined || scheduledAt === undefined) return undefined;
  const job = (await starter.catalogue.all()).find((each) => each.name === name);
  const { retries = 0, retryDelaySeconds = 0 } =
    job && Object.hasOwn(job.schedules, schedule) ? job.schedules[schedule] : {};
  if (!job || attempt > retries) return undefined;
  return {
    at: end.endedAt + retryDelaySeconds * 1000,
    async start() {
      const next = attemptSpec(
        starter,
        (await starter.catalogue.find(name)) ?? job,
        schedule,
        scheduledAt,
        attempt + 1,
      );
      await start(starter, next);
      // The schedule's next time must see that this one is still being run.
      const key = keys.lastFiring(name, schedule);
      const last = await readRecord<LastFiring>(starter.store, key);
      if (last?.jobId === id) await starter.store.put(key, toBytes({ ...last, jobId: next.id }));
    },
  };
}

async function goOn(starter: JobStarter, { spec, end }: Ended): Promise<void> {
  const { name, schedule, scheduledAt, trigger } = spec;
  if (trigger !== undefined) {
    if (end.hasMore) await noteArrival(starter, name, trigger);
    await startIfDue(starter, name, trigger);
  }
  if (end.state !== "succeeded") return;
  if (schedule !== undefined && scheduledAt !== undefined)
    await starter.store.put(keys.done(name, schedule, scheduledAt), new Uint8Array(0));

  const jobs = await starter.catalogue.all();
  const own = Object.values(jobs.find((each) => each.name === name)?.triggers ?? {});
  const upstream = [...(spec.upstream ?? []), { job: name, watches: own.flatMap(({ files }) => files ?? []) }];
  // Jobs that were published apart may make a cycle that no check has seen.
  for (const known of jobs.filter((each) => !upstream.some(({ job }) => job === each.name))) {
    for (const [next, declared] of Object.entries(known.triggers ?? {}).filter(([, { after }]) => after === name)) {
      const id = newJobId(end.endedAt, sha256(`${spec.id}/${known.name}/${next}`, 8));
      const job = (await starter.catalogue.find(known.name)) ?? known;
      await start(starter, specFor(starter, job, { ...declared, id, trigger: next, scheduledAt, upstream }));
    }
  }
}
