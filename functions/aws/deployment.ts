import { systemClock } from "../../core/ports/clock.ts";
import { storedCatalogue } from "../../core/service/catalogue.ts";
import type { JobRunner, JobStarter } from "../../core/service/service.ts";
import { setting } from "./environment.ts";
import { lambdaClient } from "./lambda-client.ts";
import { launchCoordinator } from "./launcher.ts";
import { s3Client } from "./s3-client.ts";
import { S3Store } from "./s3-store.ts";

/** These functions have seconds and not minutes, and whoever called them will try again. */
const PATIENCE = { attempts: 4, stallMs: 5000 };

export function deployedRunner(): JobRunner {
  const lambda = lambdaClient();
  const coordinator = setting("LAMBENT_COORDINATOR");
  return {
    store: new S3Store(s3Client(), setting("LAMBENT_BUCKET"), undefined, PATIENCE),
    clock: systemClock,
    launch: (jobId) => launchCoordinator(lambda, coordinator, jobId),
  };
}

export function deployedStarter(): JobStarter {
  const runner = deployedRunner();
  return { ...runner, capacity: setting("LAMBENT_CAPACITY"), catalogue: storedCatalogue(runner.store) };
}
