/* Stored records as the API shows them. Parameters are left out, as they may hold secrets. */

import { noUsage } from "../../base/ports/usage.ts";
import { noMeasures } from "../../engine/job/attempts.ts";
import { costOf } from "../../engine/job/cost.ts";
import { type JobRecord, totalsOf } from "../../engine/job/records.ts";
import { resolveSettings } from "../../engine/planning/settings.ts";
import { adviceFor, skewOf } from "./advice.ts";
import type { JobDetail, JobSummary } from "./schemas.ts";

export const iso = (time: number): string => new Date(time).toISOString();
export const isoIf = (time: number | undefined): string | undefined => (time === undefined ? undefined : iso(time));

/** A job stays on the engine that it was published with, which may not know of all that is shown. */
const UNMEASURED = { ...noMeasures(), steps: [], parents: [], bytesShuffled: 0, taskMs: 0 };
const DEFAULTS = resolveSettings({}, 1, 128);

export function summaryOf({ spec, state, status, end }: JobRecord): JobSummary {
  const usage = { ...noUsage(), ...status?.usage };
  const { tasks, done } = totalsOf(status ?? { stages: [] });
  const { block: _, ...error } = end?.failure ?? {};
  return {
    id: spec.id,
    job: spec.name,
    schedule: spec.schedule,
    trigger: spec.trigger,
    scheduledAt: isoIf(spec.scheduledAt),
    attempt: spec.attempt,
    state,
    createdAt: iso(spec.createdAt),
    startedAt: isoIf(status?.startedAt),
    updatedAt: isoIf(status?.updatedAt),
    endedAt: isoIf(end?.endedAt),
    progress: { tasks, done },
    error: end?.failure && (error as JobSummary["error"]),
    cost: { ...costOf(usage, { ...DEFAULTS, ...spec.settings }), estimate: spec.cwd !== undefined, ...usage },
  };
}

export function detailOf(record: JobRecord): JobDetail {
  const { spec, state, status } = record;
  const { epoch = 0, dropped } = status ?? {};
  const stages = status?.stages.map((stage) => ({ ...UNMEASURED, ...stage })) ?? [];
  const { workers, memoryMb: memory } = spec.settings;
  const { retries, bytesShuffled, bytesSpilled } = totalsOf({ stages, dropped });
  return {
    ...summaryOf(record),
    ...{ workers, memory, maxCost: spec.maxCost, coordinators: epoch, retries, bytesShuffled, bytesSpilled },
    stages: stages.map((stage) => ({
      ...stage,
      startedAt: iso(stage.startedAt),
      endedAt: isoIf(stage.endedAt),
      skew: skewOf(stage),
    })),
    advice: adviceFor(stages, memory, state === "succeeded"),
  };
}
