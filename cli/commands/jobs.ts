import type { Command } from "commander";
import { isLambentError } from "../../core/base/errors/lambent-error.ts";
import type { JobSummary } from "../../core/service/api/schemas.ts";
import { localRunIds } from "../../local/run-folder.ts";
import type { ApiClient } from "../client/api-client.ts";
import { type EndpointFlags, wholeNumber, withEndpointFlag } from "../flags.ts";
import { jobsTable } from "../output/job-report.ts";

const PAGE = 100;

export function addJobs(program: Command): void {
  withEndpointFlag(program.command("jobs"))
    .description("list a deployment's jobs, or with none the unfinished runs on this machine")
    .option("--local", "list the runs on this machine even if there is a deployment")
    .option("-n, --limit <count>", "how many to list, newest first", wholeNumber, 20)
    .option("--json", "print JSON")
    .action(async (flags: EndpointFlags & { local?: boolean; limit: number; json?: boolean }) => {
      const { connect, findDeployment } = await import("../client/endpoint.ts");
      const local = flags.local || !(flags.stage || findDeployment(flags));
      const jobs = await (local ? localJobs(flags.limit) : deployedJobs(await connect(flags), flags.limit));
      if (flags.json) console.log(JSON.stringify(jobs));
      else if (jobs.length > 0) console.log(jobsTable(jobs));
      else console.error(local ? "No run on this machine is going on or waiting to be resumed." : "There are no jobs.");
    });
}

async function deployedJobs(api: ApiClient, limit: number): Promise<JobSummary[]> {
  const jobs: JobSummary[] = [];
  for (let cursor: string | undefined; jobs.length < limit; ) {
    const page = await api.jobs(Math.min(limit - jobs.length, PAGE), cursor);
    jobs.push(...page.jobs);
    cursor = page.next;
    if (!cursor) break;
  }
  return jobs;
}

async function localJobs(limit: number) {
  const { locate } = await import("../client/locate.ts");
  const describe = async (id: string) => {
    const { api, local } = await locate(id, {});
    const job = await api.job(id);
    return [{ ...job, state: local === "killed" ? local : job.state }];
  };
  // A run may be just beginning, or just gone.
  const unlessGone = (error: unknown) => (isLambentError(error, "usage") ? [] : Promise.reject(error));
  return (
    await Promise.all(
      localRunIds()
        .slice(0, limit)
        .map((id) => describe(id).catch(unlessGone)),
    )
  ).flat();
}
