import { systemClock } from "../../core/base/ports/clock.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { Refusal } from "../../core/service/api/route.ts";
import { storedCatalogue } from "../../core/service/catalogue.ts";
import { JobQueue } from "../../core/service/queue.ts";
import type { JobRunner, JobStarter } from "../../core/service/service.ts";
import { optionalSetting, setting } from "./environment.ts";
import { lambdaClient } from "./lambda-client.ts";
import { launchCoordinator } from "./launcher.ts";
import { s3Client } from "./s3-client.ts";
import { S3Store } from "./s3-store.ts";

/** These functions have seconds and not minutes, and whoever called them will try again. */
const PATIENCE = { attempts: 4, stallMs: 5000 };
/** Each change of the queue lists them all. */
const MAX_UNENDED_JOBS = 5000;

function deployedRunner(coordinator: string): JobRunner {
  const lambda = lambdaClient();
  const maxJobs = optionalSetting("LAMBENT_MAX_JOBS");
  const store = new S3Store(s3Client(), setting("LAMBENT_BUCKET"), undefined, PATIENCE);
  const start = (jobId: string): Promise<void> => launchCoordinator(lambda, coordinator, jobId);
  const queue = maxJobs === undefined ? undefined : new JobQueue(store, maxJobs, start);
  return { store, clock: systemClock, queue, launch: (jobId) => queue?.launch(jobId) ?? start(jobId) };
}

export function deployedStarter(
  coordinator = setting("LAMBENT_COORDINATOR"),
  capacity = setting("LAMBENT_CAPACITY"),
): JobStarter {
  const runner = deployedRunner(coordinator);
  const admit = async (): Promise<void> => {
    if (((await runner.store.children(keys.active))?.length ?? 0) < MAX_UNENDED_JOBS) return;
    throw new Refusal(429, `${MAX_UNENDED_JOBS} jobs are running or waiting already. Try again when some have ended.`);
  };
  const announce: JobStarter["announce"] = async (ended) => (await import("./announcer.ts")).announce(ended);
  return {
    ...runner,
    admit,
    announce,
    capacity,
    catalogue: storedCatalogue(runner.store),
  };
}
