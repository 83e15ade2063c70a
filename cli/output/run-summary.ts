import { describeBytes } from "../../core/base/errors/describe.ts";
import { describeDollars } from "../../core/engine/job/cost.ts";
import type { JobDetail, JobSummary } from "../../core/service/api/schemas.ts";
import { describeDuration, paint } from "./style.ts";

export function describeCost({ dollars, lambda, s3 }: JobSummary["cost"]): string {
  return `${describeDollars(dollars)} (Lambda ${describeDollars(lambda)}, S3 ${describeDollars(s3)})`;
}

/** The last lines of a run. A job that was refused for its parameters has none. */
export function printSummary(job: JobDetail): void {
  if (job.error?.code === "usage" || !job.startedAt || !job.endedAt) return;
  const { stderr } = process;
  const { state, progress, retries, bytesShuffled, bytesSpilled, cost, advice } = job;
  const time = describeDuration(Date.parse(job.endedAt) - Date.parse(job.startedAt));
  const facts = [
    `${progress.done < progress.tasks ? `${progress.done} of ` : ""}${progress.tasks} task${progress.tasks === 1 ? "" : "s"}`,
    retries > 0 && `${retries} failed attempt${retries === 1 ? "" : "s"}`,
    `${describeBytes(bytesShuffled)} shuffled`,
    bytesSpilled > 0 && `${describeBytes(bytesSpilled)} spilled`,
  ];
  const ending = state === "succeeded" ? "Succeeded in" : state === "failed" ? "Failed after" : "Cancelled after";
  const lines = [
    `${paint(stderr, state === "succeeded" ? "green" : "red", ending)} ${time}: ${facts.filter(Boolean).join(", ")}`,
    `${cost.estimate ? "Estimated cost on AWS" : "Cost"}: ${describeCost(cost)}`,
    ...advice.map(({ message }) => `${paint(stderr, "cyan", "Advice:")} ${message}`),
  ];
  stderr.write(`${lines.join("\n")}\n`);
}
