import { setTimeout } from "node:timers/promises";
import { type Failure, JobError } from "../../core/base/errors/failure.ts";
import { LambentError } from "../../core/base/errors/lambent-error.ts";
import type { LogLine } from "../../core/engine/job/records.ts";
import type { JobDetail } from "../../core/service/api/schemas.ts";
import { ProgressView } from "../output/progress.ts";
import { printSummary } from "../output/run-summary.ts";
import type { ApiClient } from "./api-client.ts";

const FIRST_POLL_MS = 200;
const SLOWEST_POLL_MS = 2000;
const SLOW_START_MS = 8000;

/** Passes on the log lines after `cursor`, and answers where they ended. */
export async function drainLogs(
  api: ApiClient,
  id: string,
  onLog: (line: LogLine) => void,
  cursor?: string,
): Promise<string | undefined> {
  for (;;) {
    const page = await api.logs(id, cursor);
    for (const line of page.lines) onLog({ ...line, time: Date.parse(line.time) });
    cursor = page.cursor;
    if (!page.more) return cursor;
  }
}

/** Polls a job until it has ended, and all of its log has been passed on. */
export async function watch(
  api: ApiClient,
  id: string,
  onLog: (line: LogLine) => void,
  onJob?: (job: JobDetail) => void,
): Promise<JobDetail> {
  let cursor: string | undefined;
  for (let pauseMs = FIRST_POLL_MS; ; pauseMs = Math.min(pauseMs * 1.1, SLOWEST_POLL_MS)) {
    // In this order, since a job stores its last lines before it ends.
    const job = await api.job(id);
    cursor = await drainLogs(api, id, onLog, cursor);
    onJob?.(job);
    if (job.endedAt) return job;
    await setTimeout(pauseMs);
  }
}

/** Shows a job as a local run is shown, and answers its result as JSON. Ctrl-C cancels it; a second one only leaves. */
export async function follow(api: ApiClient, id: string, quiet = false): Promise<string> {
  const view = new ProgressView(process.stderr, quiet);
  const leave = (): never => process.exit(130);
  const cancel = (): void => {
    process.on("SIGINT", leave).on("SIGTERM", leave);
    view.print(`Cancelling job ${id}…`);
    api.tell(id, "cancel").catch(({ message }) => view.print(`It could not be cancelled: ${message}`));
  };
  process.once("SIGINT", cancel).once("SIGTERM", cancel);
  if (!quiet) view.print(`Job ${id}`);

  let explainAt = quiet ? Infinity : Date.now() + SLOW_START_MS;
  const job = await watch(api, id, view.onLog, ({ state, stages }) => {
    if (state === "queued" && Date.now() > explainAt) {
      view.print("The job is queued. Only so many run at once (the component's maxJobs), and it starts when one ends.");
      explainAt = Infinity;
    }
    for (const { startedAt, endedAt, ...stage } of stages) {
      view.onStage({ ...stage, startedAt: Date.parse(startedAt), endedAt: endedAt ? Date.parse(endedAt) : undefined });
    }
  })
    .catch(({ message }) =>
      Promise.reject(
        new LambentError("input", `${message}\nThe job goes on. To follow it again: lambent resume ${id}`),
      ),
    )
    .finally(() => view.close());
  if (!quiet) printSummary(job);
  const { state, error } = job;
  if (state === "succeeded") return api.result(id);
  throw error ? new JobError(error as Failure) : new LambentError("cancelled", "The job was cancelled.");
}
