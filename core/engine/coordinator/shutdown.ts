/* The two ways in which a coordinator leaves a job: handing it over, and ending it. */

import type { Failure } from "../../base/errors/failure.ts";
import { deferred } from "../../base/streams/parallel.ts";
import { type JobEnd, type JobRecord, toBytes } from "../job/records.ts";
import { JOB_FORMAT } from "../job/spec.ts";
import { keys } from "../job/store-keys.ts";
import type { Lineage } from "../lineage/lineage.ts";
import type { CoordinatorHost } from "../../base/ports/host.ts";
import type { Orphan } from "../scheduler/task-request.ts";
import { cleanUp, cleanUpRequests } from "./clean-up.ts";
import type { Executor } from "./job-env.ts";
import { type Journal, Superseded } from "./journal.ts";
import type { Lease } from "./lease.ts";
import type { Ledger } from "./journal-state.ts";
import type { Reporter } from "./status-reporter.ts";

export type Verdict =
  { state: "succeeded"; value: unknown; json: string } | { state: "failed"; failure: Failure } | { state: "cancelled" };

export type Ending =
  | (Verdict & Required<JobRecord>)
  /** The job goes on, and the host must start another coordinator for it. */
  | { state: "handed-over" }
  /** Another coordinator has it, or has ended it. */
  | { state: "elsewhere" };

export interface Parts {
  record: JobRecord;
  host: CoordinatorHost;
  lease: Lease;
  journal: Journal;
  ledger: Ledger;
  reporter: Reporter;
}

interface Leaving extends Parts {
  executor: Executor;
  stopHeartbeat(): Promise<void>;
}

/** The time kept for stepping down, if the coordinator has at least four times that. */
export const STEP_DOWN_MS = 30_000;

export async function handOver(leaving: Leaving, orphans: Map<string, Orphan>): Promise<Ending> {
  const { host, journal, ledger, lease, reporter, executor } = leaving;
  ledger.record({ type: "orphans", orphans });
  // An `sc.once` under way gets half the time that is left, as the next coordinator would have to run it again.
  const patience = deferred<void>();
  const leftMs = Math.min((host.deadline ?? 0) - host.clock.now(), STEP_DOWN_MS);
  const cancel = host.clock.after(leftMs / 2, patience.resolve);
  await Promise.race([Promise.allSettled(executor.looking.values()), patience.promise]).finally(cancel);
  await leaving.stopHeartbeat();
  await journal.close();
  await reporter.flushAll({ writes: 1 });
  await lease.release();
  reporter.announcer.handedOver();
  return { state: "handed-over" };
}

/** `lineage` is the driver's, if it began. */
export async function endJob(leaving: Leaving, verdict: Verdict, lineage?: Lineage): Promise<Ending> {
  const { record, host, journal, ledger, lease, reporter, executor } = leaving;
  const { id } = record.spec;
  const { epoch } = lease;
  await Promise.allSettled(executor.committing);
  await Promise.all([
    leaving.stopHeartbeat(),
    journal.fence().then(() => journal.close()),
    // It needs no fence: only the end record can make it count.
    verdict.state === "succeeded" && host.store.put(keys.result(id, epoch), Buffer.from(verdict.json)),
  ]);
  const { leftovers } = ledger;
  const toCome = cleanUpRequests(leftovers);
  reporter.attempts.endAll({ outcome: "stopped" }, host.clock.now());
  let status = await reporter.flushAll({ ...toCome, writes: toCome.writes + 1 });
  const failure = verdict.state === "failed" ? verdict.failure : undefined;
  const end: JobEnd = {
    version: JOB_FORMAT,
    state: verdict.state,
    endedAt: host.clock.now(),
    epoch,
    failure,
    leftovers,
  };
  if (!(await host.store.create(keys.end(id), toBytes(end)))) throw new Superseded();
  try {
    if (lineage) await executor.letGo(lineage);
    await cleanUp(host, id, leftovers);
    const { usage } = reporter.meter;
    const tookMore = (["reads", "writes", "deletes"] as const).some((name) => usage[name] > status.usage[name]);
    if (tookMore) status = await reporter.flushAll().catch(() => status);
  } finally {
    reporter.announcer.ended(end, status);
  }
  return { ...verdict, spec: record.spec, status, end };
}
