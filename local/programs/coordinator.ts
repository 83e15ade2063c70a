/* The program that leads one job of the dev server. Its arguments are the store's folder and the job's id. */

import { readRecord } from "../../core/engine/job/records.ts";
import type { JobSpec } from "../../core/engine/job/spec.ts";
import { keys } from "../../core/engine/job/store-keys.ts";
import { DiskStore } from "../disk-store.ts";
import { leadStored } from "../resume.ts";

const [folder, jobId] = process.argv.slice(2);
const abort = new AbortController();
const fail = (reason: unknown): void => abort.abort(reason instanceof Error ? reason : new Error(String(reason)));
process.on("uncaughtException", fail).on("unhandledRejection", fail);
// The job is left as it is, and goes on when the server next starts.
for (const event of ["disconnect", "SIGINT", "SIGTERM"]) process.on(event, () => process.exit(1));

try {
  const spec = await readRecord<JobSpec>(new DiskStore(folder), keys.spec(jobId));
  // The server never has two of these for one job, so an earlier one is dead.
  if (spec) await leadStored(folder, spec, { signal: abort.signal, force: true });
  process.exit(0);
} catch (error) {
  console.error(`Job ${jobId} lost its coordinator: ${error}`);
  process.exit(1);
}
