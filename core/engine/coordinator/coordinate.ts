import { LambentError } from "../../base/errors/lambent-error.ts";
import type { CoordinatorHost } from "../../base/ports/host.ts";
import { type JobEnd, readJob, readRecord } from "../job/records.ts";
import { keys } from "../job/store-keys.ts";
import { cleanUp } from "./clean-up.ts";
import { type CoordinateOptions, Coordinator } from "./coordinator.ts";
import type { DriverKind } from "./driver-kind.ts";
import { Journal, Superseded } from "./journal.ts";
import { JournalState } from "./journal-state.ts";
import { Lease } from "./lease.ts";
import type { Ending } from "./shutdown.ts";
import { StatusReporter } from "./status-reporter.ts";

export type { CoordinateOptions, Ending };

/**
 * Leads a job until it ends, or until the host's deadline nears. It is safe to call any number of times, at once too:
 * a job that was cut short goes on from its journal, and one that has a live coordinator is left alone.
 * It rejects only if the store fails it, and the job can then be resumed.
 */
export async function coordinate(
  jobId: string,
  host: CoordinatorHost,
  kindOf: (bundle: string) => DriverKind,
  options: CoordinateOptions = {},
): Promise<Ending> {
  const usageBefore = host.usageBefore ?? { ...host.usage };
  const record = await readJob(host.store, jobId);
  if (!record) throw new LambentError("usage", `There is no job ${jobId}.`);
  try {
    if (!record.end) {
      const lease = await Lease.acquire(host, jobId, { force: options.force, fresh: !record.status });
      if (!lease) return { state: "elsewhere" };
      const { journal, entries } = await Journal.open(host, jobId, lease.epoch === 1);
      await journal.checkNotEnded();
      const reporter = new StatusReporter(host, record, lease.epoch, options.observer ?? {}, usageBefore);
      const parts = { record, host, lease, journal, state: new JournalState(entries, journal), reporter };
      return await new Coordinator(parts, kindOf(record.spec.bundle), options).lead();
    }
  } catch (error) {
    if (!(error instanceof Superseded)) throw error;
  }
  // Whoever ended it may have died before cleaning up, or have done so before this coordinator's last writes.
  const end = record.end ?? (await readRecord<JobEnd>(host.store, keys.end(jobId)));
  if (end) await cleanUp(host, jobId, end.leftovers);
  return { state: "elsewhere" };
}
