/* What the functions send each other. Deployments of two releases can meet here, so each carries a version. */

import type { Announcement } from "../../core/service/announcement.ts";

export const EVENT_FORMAT = 1;

export interface CoordinatorEvent {
  version: typeof EVENT_FORMAT;
  jobId: string;
}

export interface WorkerEvent {
  version: typeof EVENT_FORMAT;
  /** The hash of the job's engine. */
  engine: string;
  /** Base64, as is the reply. */
  message: string;
  /** An earlier release's coordinator leaves it out. */
  jobId?: string;
}

export interface WorkerAnswer {
  reply: string;
}

export interface ScheduleEvent {
  version: typeof EVENT_FORMAT;
  job: string;
  schedule: string;
  /** When it was due, in ISO form. Repeated deliveries agree on it. */
  time: string;
}

export const JOB_ENDED = { source: "lambent", type: "Job Ended" } as const;

export interface JobEndedDetail extends Announcement {
  app?: string;
  stage?: string;
  /** The name of the deployment's bucket, which tells it from the account's others. */
  deployment: string;
}

/** EventBridge's pattern for the failures that no retry will follow. */
export function failurePattern<Text>(deployment: Text): object {
  const detail = { deployment: [deployment], state: ["failed"], willRetry: [false] };
  return { source: [JOB_ENDED.source], "detail-type": [JOB_ENDED.type], detail };
}

/** The same, for the files that arrive under a prefix. */
export function arrivalPattern(bucket: string, prefix: string): object {
  const detail = { bucket: { name: [bucket] }, ...(prefix && { object: { key: [{ prefix }] } }) };
  return { source: ["aws.s3"], "detail-type": ["Object Created"], detail };
}
