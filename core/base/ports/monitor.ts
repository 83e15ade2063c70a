/** Something that has happened to a job, as one flat record. */
export interface JobEvent {
  event: "job.started" | "job.resumed" | "job.handed-over" | "job.ended" | "stage.ended" | "task.failed";
  jobId: string;
  job: string;
  [fact: string]: string | number | undefined;
}

/** Passes events on to the platform's own logs and metrics. It must not throw. */
export type Monitor = (event: JobEvent) => void;
