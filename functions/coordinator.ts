/* Leads one job, for as long as a function may run, and then starts its own successor. */

import { expectVersion } from "../core/codec/codec.ts";
import type { Engine } from "../core/engine.ts";
import { isLambentError, LambentError } from "../core/errors/lambent-error.ts";
import { readRecord } from "../core/job/records.ts";
import type { JobSpec } from "../core/job/spec.ts";
import { keys } from "../core/job/store-keys.ts";
import { abandon } from "../core/service/abandon.ts";
import { setting, type WorkerFunction } from "./aws/environment.ts";
import { type CoordinatorEvent, EVENT_FORMAT } from "./aws/events.ts";
import { lambdaClient } from "./aws/lambda-client.ts";
import { LambdaInvoker } from "./aws/lambda-invoker.ts";
import { launchCoordinator } from "./aws/launcher.ts";
import { engineFor } from "./engines.ts";
import { jobHost } from "./job-host.ts";

interface LambdaContext {
  functionName: string;
  memoryLimitInMB: string;
  getRemainingTimeInMillis(): number;
}

const host = jobHost();
const workers = setting("LAMBENT_WORKERS");
const builder = setting("LAMBENT_BUILDER");
let leading: AbortController | undefined;

// An error that the driver lets escape fails its job. Lambda would exit, and the job be revived only to do it again.
for (const event of ["uncaughtException", "unhandledRejection"]) {
  process.removeAllListeners(event).on(event, (reason: unknown) => {
    leading?.abort(reason instanceof Error ? reason : new Error(String(reason)));
  });
}

export async function handler({ version, jobId }: CoordinatorEvent, context: LambdaContext): Promise<void> {
  const usageBefore = { ...host.usage };
  expectVersion("coordinator event", version, EVENT_FORMAT);
  const deadline = Date.now() + context.getRemainingTimeInMillis();
  const spec = await readRecord<JobSpec>(host.store, keys.spec(jobId));
  if (!spec) return;
  const parts = await partsFor(spec).catch((error) =>
    isLambentError(error, "invalid") ? abandon(host, jobId, error) : Promise.reject(error),
  );
  if (!parts) return;

  // Not kept between jobs: connections die unnoticed while a function is frozen, and each would cost a task an attempt.
  const lambda = lambdaClient();
  const invoker = new LambdaInvoker(lambda, parts.worker, spec.engine, host.usage, builder);
  const memoryMb = Number(context.memoryLimitInMB);
  leading = new AbortController();
  try {
    const { signal } = leading;
    const ending = await parts.engine.coordinate(
      jobId,
      { ...host, invoker, deadline, memoryMb, usageBefore },
      { signal },
    );
    if (ending.state === "handed-over") await launchCoordinator(lambda, context.functionName, jobId);
  } finally {
    leading = undefined;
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
