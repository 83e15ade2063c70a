import { z } from "zod";
import { makeEsSnapshotJob } from "./core/elasticsearch/snapshot/job.ts";

export { z } from "zod";
export * from "./core/api.ts";
export { type RunOptions, runJob } from "./local/run-job.ts";

/** The built-in job `es-snapshot`, to give schedules to. */
export const esSnapshotJob = makeEsSnapshotJob(z);
