/* What the functions send each other. Deployments of two releases can meet here, so each carries a version. */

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
