/* Stored records as the API shows them. Parameters are left out, as they may hold secrets. */

import { keys } from "../job/keys.ts";
import type { JobRecord } from "../job/records.ts";
import { readRecord } from "../job/records.ts";
import { noUsage } from "../ports/usage.ts";
import type { PublishedJob } from "./catalogue.ts";
import { dollarsFor } from "./cost.ts";
import type { LastFiring } from "./fire.ts";
import { nextTime } from "./schedules.ts";
import type { CataloguePage, JobDetail, JobSummary } from "./schemas.ts";
import type { JobRunner } from "./service.ts";

export const iso = (time: number): string => new Date(time).toISOString();
const isoIf = (time: number | undefined): string | undefined => (time === undefined ? undefined : iso(time));

export function summaryOf({ spec, state, status, end }: JobRecord): JobSummary {
  const { stages = [], usage = noUsage() } = status ?? {};
  const total = (name: "tasks" | "done"): number => stages.reduce((sum, stage) => sum + stage[name], 0);
  const { block: _, ...error } = end?.failure ?? {};
  return {
    id: spec.id,
    job: spec.name,
    schedule: spec.schedule,
    state,
    createdAt: iso(spec.createdAt),
    startedAt: isoIf(status?.startedAt),
    endedAt: isoIf(end?.endedAt),
    progress: { tasks: total("tasks"), done: total("done") },
    error: end?.failure && (error as JobSummary["error"]),
    cost: { dollars: dollarsFor(usage), ...usage },
  };
}

export function detailOf(record: JobRecord): JobDetail {
  const { spec, status } = record;
  const stages = (status?.stages ?? []).map((stage) => ({
    ...stage,
    startedAt: iso(stage.startedAt),
    endedAt: isoIf(stage.endedAt),
  }));
  const { workers, memoryMb: memory } = spec.settings;
  return { ...summaryOf(record), workers, memory, coordinators: status?.epoch ?? 0, stages };
}

export async function entryOf({ store, clock }: JobRunner, job: PublishedJob): Promise<CataloguePage["jobs"][number]> {
  const schedules = Object.entries(job.schedules).map(async ([name, schedule]) => {
    const { cron, rate, timezone, overlap } = schedule;
    const last = await readRecord<LastFiring>(store, keys.lastFiring(job.name, name));
    const from = cron ? clock.now() : last?.time;
    return {
      name,
      cron,
      rate,
      timezone,
      overlap,
      lastJob: last?.jobId,
      nextAt: isoIf(from && nextTime(schedule, from)),
    };
  });
  return { name: job.name, params: job.schema, schedules: await Promise.all(schedules) };
}
