/*
 * A trigger on files has one run at a time. Each arrival replaces a note, and each run records the note that was there
 * before it began. So another run is needed just when the two differ, however many files have come.
 */

import { randomBytes } from "node:crypto";
import { sha256 } from "../../base/codec/sha256.ts";
import { Files, type Path } from "../../base/ports/paths.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import { readJob, readRecord, toBytes } from "../../engine/job/records.ts";
import { JOB_FORMAT, newJobId } from "../../engine/job/spec.ts";
import { keys, numbered } from "../../engine/job/store-keys.ts";
import { isArrival } from "../../files/publishing.ts";
import type { JobStarter } from "../service.ts";
import { specFor, start } from "../submit.ts";

interface Note {
  version: typeof JOB_FORMAT;
  token: string;
}

interface TriggeredRun {
  version: typeof JOB_FORMAT;
  jobId: string;
  time: number;
  /** The token of the last note before it. */
  seen: string;
  /** Makes each record's bytes its own. */
  token: string;
}

/** A run that has no record after this long has expired, and is not about to be made. */
const UNMADE_MS = 86_400_000;
const KEPT_RUNS = 200;

const newToken = (): string => randomBytes(8).toString("hex");

/** Takes the news that there are files at these paths. Answers the ids of the runs that it has started. */
export async function filesArrived(starter: JobStarter, paths: Path[]): Promise<string[]> {
  const files = new Files({ mount: () => starter.store }, starter.cwd);
  const started: string[] = [];
  for (const job of await starter.catalogue.all()) {
    for (const [name, { files: watched }] of Object.entries(job.triggers ?? {})) {
      if (watched === undefined || !paths.some((path) => isArrival(path, files.parse(watched)))) continue;
      await noteArrival(starter, job.name, name);
      started.push(...(await startIfDue(starter, job.name, name)));
    }
  }
  return started;
}

export function noteArrival({ store }: JobStarter, job: string, trigger: string): Promise<void> {
  return store.put(
    `${keys.trigger(job, trigger)}arrival`,
    toBytes({ version: JOB_FORMAT, token: newToken() } satisfies Note),
  );
}

/** Starts the trigger's next run, if its last has ended and something has arrived since that began. */
export async function startIfDue(starter: JobStarter, jobName: string, name: string): Promise<string[]> {
  const { store, clock, catalogue } = starter;
  const job = await catalogue.find(jobName);
  const trigger = job?.triggers && Object.hasOwn(job.triggers, name) ? job.triggers[name] : undefined;
  if (!job || trigger?.files === undefined) return [];
  const runs = `${keys.trigger(jobName, name)}runs/`;
  const begin = async (id: string): Promise<string[]> => {
    await start(starter, specFor(starter, job, { ...trigger, id, trigger: name }));
    return [id];
  };

  const numbers = ((await store.children(runs)) ?? []).map(Number).sort((a, b) => a - b);
  const number = numbers.at(-1) ?? 0;
  const last = number > 0 ? await readRecord<TriggeredRun>(store, numbered(runs, number)) : undefined;
  const record = last && (await readJob(store, last.jobId));
  // Whoever wrote that record may have died before making its job.
  if (last && !record && clock.now() - last.time < UNMADE_MS) return begin(last.jobId);
  const note = await readRecord<Note>(store, `${keys.trigger(jobName, name)}arrival`);
  if ((record && !record.end) || !note || note.token === last?.seen) return [];
  const time = clock.now();
  const next: TriggeredRun = {
    version: JOB_FORMAT,
    jobId: newJobId(time, sha256(`${runs}${number}`, 8)),
    time,
    seen: note.token,
    token: newToken(),
  };
  // If another caller has won, its run may have seen an older note. It looks again when it ends.
  if (!(await store.create(numbered(runs, number + 1), toBytes(next)))) return [];
  const started = await begin(next.jobId);
  await mapParallel(numbers.slice(0, -KEPT_RUNS), 16, (old) => store.delete(numbered(runs, old)));
  return started;
}
