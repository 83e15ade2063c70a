/* Leads one job, for as long as a function may run, and then starts its own successor. */

import { expectVersion } from "../core/base/codec/codec.ts";
import { isLambentError, LambentError } from "../core/base/errors/lambent-error.ts";
import type { Engine } from "../core/create-engine.ts";
import { readRecord } from "../core/engine/job/records.ts";
import type { JobSpec } from "../core/engine/job/spec.ts";
import { keys } from "../core/engine/job/store-keys.ts";
import { abandon } from "../core/service/abandon.ts";
import { followUp } from "../core/service/follow-up.ts";
import { JobQueue } from "../core/service/queue.ts";
import type { JobStarter } from "../core/service/service.ts";
import { deployedStarter } from "./aws/deployment.ts";
import { optionalSetting, setting, type WorkerFunction } from "./aws/environment.ts";
import { type CoordinatorEvent, EVENT_FORMAT } from "./aws/events.ts";
import { lambdaClient } from "./aws/lambda-client.ts";
import { LambdaInvoker } from "./aws/lambda-invoker.ts";
import { launchCoordinator } from "./aws/launcher.ts";
import { engineFor } from "./engines.ts";
import { Escapes } from "./escapes.ts";
import { jobHost } from "./job-host.ts";

interface LambdaContext {
  functionName: string;
  memoryLimitInMB: string;
  getRemainingTimeInMillis(): number;
}

const host = jobHost();
const workers = setting("LAMBENT_WORKERS");
const builder = setting("LAMBENT_BUILDER");
const capacity = setting("LAMBENT_CAPACITY");
const maxJobs = optionalSetting("LAMBENT_MAX_JOBS");
// An error that the driver lets escape fails its job. Lambda would exit, and the job be revived only to do it again.
const escapes = new Escapes();
let starter: JobStarter | undefined;

export async function handler({ version, jobId }: CoordinatorEvent, context: LambdaContext): Promise<void> {
  const usageBefore = { ...host.usage };
  expectVersion("coordinator event", version, EVENT_FORMAT);
  const deadline = Date.now() + context.getRemainingTimeInMillis();
  const spec = await readRecord<JobSpec>(host.store, keys.spec(jobId));
  if (!spec) return;
  // Not kept between jobs: connections die unnoticed while a function is frozen, and each would cost a task an attempt.
  const lambda = lambdaClient();
  const launch = (id: string): Promise<void> => launchCoordinator(lambda, context.functionName, id);
  try {
    const parts = await partsFor(spec).catch((error) =>
      isLambentError(error, "invalid") ? abandon(host, jobId, error) : Promise.reject(error),
    );
    if (parts) {
      const invoker = new LambdaInvoker(lambda, parts.worker, spec.engine, host.usage, builder, jobId);
      const leader = { ...host, invoker, deadline, memoryMb: Number(context.memoryLimitInMB), usageBefore };
      const failure = new AbortController();
      const lead = () => parts.engine.coordinate(jobId, leader, { signal: failure.signal });
      const { state } = await escapes.during(jobId, (error) => failure.abort(error), lead);
      if (state === "handed-over") return await launch(jobId);
    }
    if (maxJobs !== undefined) await new JobQueue(host.store, maxJobs, launch).advance();
    starter ??= deployedStarter(context.functionName, capacity);
    await followUp(starter, jobId).catch((error) =>
      console.error(`The sweeper is to follow up job ${jobId}: ${error}`),
    );
  } finally {
    lambda.destroy();
  }
}

async function partsFor({ engine, settings }: JobSpec): Promise<{ worker: WorkerFunction; engine: Engine }> {
  return { worker: workerFor(settings.memoryMb), engine: await engineFor(engine, host.store) };
}

/** The sizes may have changed since the job began. They are in rising order. */
function workerFor(memoryMb: number): WorkerFunction {
  const worker = workers.find((size) => size.memoryMb >= memoryMb);
  if (worker) return worker;
  throw new LambentError("invalid", `The deployment no longer has workers of ${memoryMb} MB. Submit the job again.`);
}
