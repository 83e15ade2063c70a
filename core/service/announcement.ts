import type { JobEnd, JobRecord } from "../engine/job/records.ts";
import { isoIf, summaryOf } from "./api/views.ts";

const LONGEST_ERROR = 2000;

/** What is said of a job's end. Its parameters and its result are not, as they may hold secrets. */
export interface Announcement {
  jobId: string;
  job: string;
  state: JobEnd["state"];
  scheduledAt?: string;
  /** The name of the schedule or the trigger that started it. */
  trigger?: string;
  attempt: number;
  /** Its schedule is to start another run for the same time. */
  willRetry: boolean;
  endedAt: string;
  durationMs: number;
  dollars: number;
  error?: string;
}

export function announcementOf(record: JobRecord & { end: JobEnd }, willRetry: boolean): Announcement {
  const { spec, status, end } = record;
  const { failure, state, endedAt } = end;
  const [frame] = failure?.frames ?? [];
  return {
    ...{ jobId: spec.id, job: spec.name, state },
    ...{
      scheduledAt: isoIf(spec.scheduledAt),
      trigger: spec.trigger ?? spec.schedule,
      attempt: spec.attempt ?? 1,
      willRetry,
    },
    endedAt: isoIf(endedAt) as string,
    durationMs: endedAt - (status?.startedAt ?? endedAt),
    dollars: summaryOf(record).cost.dollars,
    error: failure && failure.message.slice(0, LONGEST_ERROR) + (frame ? ` (${frame.file}:${frame.line})` : ""),
  };
}
