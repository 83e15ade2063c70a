import { GetAccountSettingsCommand, type LambdaClient } from "@aws-sdk/client-lambda";
import type { AttemptsAnswer, JobDetail, ServiceInfo } from "../../core/service/api/schemas.ts";
import type { DoctorParams, Findings } from "../../core/service/doctor-job.ts";
import { CREDENTIALS_REMEDY } from "../../functions/aws/faults.ts";

/** A check that could not be made, or whose part is not deployed, is `skipped`. */
export interface CheckResult {
  state: "ok" | "failed" | "skipped";
  text: string;
  remedy?: string;
}

export interface Examined<Check extends keyof Findings> {
  found: Findings[Check];
  job: JobDetail;
  attempts: AttemptsAnswer["attempts"];
}

/** What the checks can ask of a deployment. */
export interface Deployment {
  service: ServiceInfo;
  lambda: LambdaClient;
  /** Puts the doctor's job in the bucket. */
  publish(): Promise<void>;
  run<Check extends keyof Findings>(
    check: Check,
    more?: { params?: Partial<DoctorParams>; conf?: Record<string, number>; seconds?: number },
  ): Promise<Examined<Check>>;
  target?: string;
}

export interface Check {
  name: string;
  /** For an error that it throws, unless it answers a result of its own. */
  remedy: string;
  /** No later check can pass without it. */
  vital?: boolean;
  examine(deployment: Deployment): Promise<CheckResult>;
}

const ok = (text: string): CheckResult => ({ state: "ok", text });
const failed = (text: string, remedy?: string): CheckResult => ({ state: "failed", text, remedy });
const expecting = (found: unknown, right: unknown, text: string): CheckResult =>
  JSON.stringify(found) === JSON.stringify(right)
    ? ok(text)
    : failed(`it gave ${JSON.stringify(found)}, and not ${JSON.stringify(right)}`);

export async function checkCredentials({ config }: LambdaClient): Promise<CheckResult> {
  const found = await config.credentials().catch(() => undefined);
  return found ? ok(`the access key ends in ${found.accessKeyId.slice(-4)}`) : failed(CREDENTIALS_REMEDY);
}

export const CHECKS: Check[] = [
  {
    name: "quotas",
    remedy: 'Ask for more "Concurrent executions" of Lambda in Service Quotas, or lower `maxJobs` and `workers`.',
    async examine({ lambda, service: { maxJobs, capacity } }) {
      const settings = await lambda.send(new GetAccountSettingsCommand()).catch((error: Error) => error);
      if (settings instanceof Error) {
        return {
          state: "skipped",
          text: settings.message,
          remedy: "Your identity needs lambda:GetAccountSettings to see them.",
        };
      }
      const allowed = settings.AccountLimit?.UnreservedConcurrentExecutions ?? 0;
      const text = `Lambda runs ${allowed} at once, for ${maxJobs ?? "any number of"} jobs of ${capacity.workers} workers`;
      // Each job holds a coordinator, and the API and at least one worker need room beside those.
      return allowed >= Math.max((maxJobs ?? 1) + 2, capacity.workers + 2) ? ok(text) : failed(text);
    },
  },
  {
    name: "publishing",
    remedy: "Attach the component's `publisherPolicy` to your identity.",
    vital: true,
    examine: ({ publish, service }) => publish().then(() => ok(`you may put code in ${service.bucket}`)),
  },
  {
    name: "shuffle",
    remedy: "Read the coordinator's log in CloudWatch. In a VPC, its subnets need a route to S3 and to Lambda.",
    vital: true,
    async examine({ run }) {
      const { found, job, attempts } = await run("shuffle", { conf: { "shuffle.inlineBytes": 0 } });
      const overhead = (cold: boolean): string => {
        const times = attempts.flatMap(({ cold: wasCold, workMs, startedAt, endedAt }) =>
          wasCold === cold ? [msBetween(startedAt, endedAt) - (workMs ?? 0)] : [],
        );
        return times.length > 0 ? `${times.sort((a, b) => a - b)[times.length >> 1]} ms` : "not seen";
      };
      const text = `coordinator started in ${msBetween(job.createdAt, job.startedAt)} ms; invoke ${overhead(false)} warm, ${overhead(true)} cold`;
      return expecting(
        found,
        [0, 1, 2, 3].map((key) => [key, 199_980_000 + 10_000 * key]),
        text,
      );
    },
  },
  {
    name: "grants",
    remedy: "Mend the component's `read` and `write`, or the buckets' own policies, and deploy again.",
    async examine({ run, service: { grants = { read: [], write: [] } } }) {
      const count = grants.read.length + grants.write.length;
      if (count === 0) return { state: "skipped", text: "jobs are granted no bucket" };
      const { found } = await run("grants", { params: grants });
      return found.length === 0 ? ok(`jobs can use all ${count} places`) : failed(found.join("\n"));
    },
  },
  {
    name: "conditional writes",
    remedy: "Lambent needs S3's If-None-Match. Take out any proxy or other store that stands in for S3.",
    async examine({ run }) {
      const {
        found: { winners, putMs, getMs, heapMb },
        job,
      } = await run("store");
      const text = `one of 16 racing writes won; PUT ${putMs} ms, GET ${getMs} ms; a worker of ${job.memory} MB has a heap of ${heapMb} MB`;
      return winners === 1 ? ok(text) : failed(`${winners} of 16 racing writes won`);
    },
  },
  {
    name: "hand-over",
    remedy:
      "The coordinator must be able to invoke itself. Check the permissions boundary and your organisation's policies.",
    async examine({ run }) {
      // Less than the sweeper takes, which would hide the fault.
      const { found, job } = await run("handOver", { conf: { "coordinator.seconds": 2 }, seconds: 40 });
      return job.coordinators > 1
        ? expecting(found, [0, 1], `${job.coordinators} coordinators led one job`)
        : failed("one coordinator led the whole job", "Deploy again, so that the functions are of this release.");
    },
  },
  {
    name: "killed worker",
    remedy: "Read the workers' log in CloudWatch.",
    async examine({ run }) {
      const { job } = await run("killed", { conf: { "task.attempts": 2 } });
      return job.retries > 0 ? ok("its task ran again") : failed("no worker died, or its death was not seen");
    },
  },
  {
    name: "SQL",
    remedy: "Deploy again, from a machine on which npm can fetch DuckDB's package for the workers' architecture.",
    examine: async ({ run }) => expecting((await run("sql")).found, [{ total: 4950 }], "DuckDB runs on the workers"),
  },
  {
    name: "builder",
    remedy: "Publish the pack again with lambent es-pack, with a Java of the builder's architecture.",
    async examine({ run, target }) {
      try {
        return expecting((await run("builder", { params: { target }, seconds: 240 })).found, 1, "it built a snapshot");
      } catch (error) {
        const { message } = error as Error;
        if (message.includes("has no builder")) return { state: "skipped", text: "the deployment has none" };
        if (!message.includes("has no runtime pack")) throw error;
        return {
          state: "skipped",
          text: "it has no runtime pack",
          remedy: "To build search snapshots, run lambent es-pack.",
        };
      }
    },
  },
];

function msBetween(from: string | number, to: string | number = from): number {
  return new Date(to).getTime() - new Date(from).getTime();
}
