import { toFailure } from "../base/errors/failure.ts";
import type { WorkerHost } from "../base/ports/host.ts";
import { cleanUp } from "../engine/coordinator/clean-up.ts";
import { type JobEnd, readRecord, toBytes } from "../engine/job/records.ts";
import { JOB_FORMAT } from "../engine/job/spec.ts";
import { keys } from "../engine/job/store-keys.ts";

/** Fails a job that no coordinator can lead, which would otherwise be revived for ever. */
export async function abandon(
  host: Pick<WorkerHost, "store" | "clock" | "mount">,
  jobId: string,
  error: unknown,
): Promise<undefined> {
  const failure = toFailure(error);
  const end: JobEnd = {
    version: JOB_FORMAT,
    state: "failed",
    endedAt: host.clock.now(),
    epoch: 0,
    failure,
    leftovers: [],
  };
  await host.store.create(keys.end(jobId), toBytes(end));
  await cleanUp(host, jobId, (await readRecord<JobEnd>(host.store, keys.end(jobId)))?.leftovers ?? []);
}
