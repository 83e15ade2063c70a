import { describeBytes } from "../../core/base/errors/describe.ts";
import { type Failure, renderFailure } from "../../core/base/errors/failure.ts";
import { describeDollars } from "../../core/engine/job/cost.ts";
import type { JobDetail, JobSummary } from "../../core/service/api/schemas.ts";
import { describeCost } from "./run-summary.ts";
import { describeDuration } from "./style.ts";

/** A local run whose process is gone is `killed`, whatever its records say. */
type Shown<Job extends JobSummary> = Omit<Job, "state"> & { state: string };

export function jobsTable(jobs: Shown<JobSummary>[]): string {
  const rows = jobs.map((job) => [
    job.id,
    job.job,
    job.state,
    momentOf(job.createdAt),
    durationOf(job),
    `${job.progress.done}/${job.progress.tasks}`,
    (job.cost.estimate ? "~" : "") + describeDollars(job.cost.dollars),
  ]);
  return table([["ID", "JOB", "STATE", "CREATED (UTC)", "TIME", "TASKS", "COST"], ...rows]);
}

export function jobReport(job: Shown<JobDetail>): string {
  const { invokes, gbSeconds, reads, writes, bytesRead, bytesWritten } = job.cost;
  const facts = [
    ["Job", `${job.id} (${job.job}${job.schedule ? `, schedule ${job.schedule}` : ""})`],
    ["State", job.state],
    ["Created", `${momentOf(job.createdAt)} UTC`],
    ["Time", durationOf(job)],
    ["Workers", `up to ${job.workers}, of ${job.memory} MB`],
    ["Compute", `${invokes} invokes, ${gbSeconds.toFixed(1)} GB-seconds`],
    ["Storage", `${reads} reads (${describeBytes(bytesRead)}), ${writes} writes (${describeBytes(bytesWritten)})`],
    ["Cost", describeCost(job.cost) + (job.cost.estimate ? ", estimated" : "")],
  ];
  const stages = job.stages.map(({ done, tasks, label, retries }) => [
    `${done}/${tasks}`,
    label + (retries > 0 ? `, ${retries} retried` : ""),
  ]);
  const advice = job.advice.map(({ message }) => `Advice: ${message}`).join("\n");
  return [table(facts), table(stages), advice, job.error && renderFailure(job.error as Failure)]
    .filter(Boolean)
    .join("\n\n");
}

function table(rows: string[][]): string {
  const width = (column: number): number => Math.max(...rows.map((row) => row[column].length));
  const widths = rows[0]?.map((_, column) => width(column));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

function momentOf(time: string): string {
  return time.slice(0, 19).replace("T", " ");
}

function durationOf({ state, startedAt, endedAt }: Shown<JobSummary>): string {
  if (!startedAt || state === "killed") return "-";
  return describeDuration((endedAt ? Date.parse(endedAt) : Date.now()) - Date.parse(startedAt));
}
