/* The two ways in which a coordinator leaves a job: handing it over, and ending it. */

import type { Failure } from "../../base/errors/failure.ts";
import type { CoordinatorHost } from "../../base/ports/host.ts";
import { deferred, mapParallel } from "../../base/streams/parallel.ts";
import { type JobEnd, type JobRecord, toBytes } from "../job/records.ts";
import { JOB_FORMAT } from "../job/spec.ts";
import { keys } from "../job/store-keys.ts";
import type { Lineage } from "../lineage/lineage.ts";
import type { Orphan } from "../scheduler/task-request.ts";
import { ActionRun } from "./action-run.ts";
import { cleanUp, cleanUpRequests } from "./clean-up.ts";
import type { JobEnv } from "./job-env.ts";
import { type Journal, Superseded } from "./journal.ts";
import type { JournalState } from "./journal-state.ts";
import type { Lease } from "./lease.ts";
import type { StatusReporter } from "./status-reporter.ts";

export type JobOutcome =
  | { state: "succeeded"; value: unknown; json: string; hasMore?: boolean }
  | { state: "failed"; failure: Failure }
  | { state: "cancelled" };

export type Ending =
  | (JobOutcome & Required<JobRecord>)
  /** The job goes on, and the host must start another coordinator for it. */
  | { state: "handed-over" }
  /** Another coordinator has it, or has ended it. */
  | { state: "elsewhere" };

export interface CoordinatorParts {
  record: JobRecord;
  host: CoordinatorHost;
  lease: Lease;
  journal: Journal;
  state: JournalState;
  reporter: StatusReporter;
}

interface Shutdown extends CoordinatorParts {
  env: JobEnv;
  stopHeartbeat(): Promise<void>;
}

/** The time kept for stepping down, if the coordinator has at least four times that. */
export const STEP_DOWN_MS = 30_000;

export async function handOver(shutdown: Shutdown, orphans: Map<string, Orphan>): Promise<Ending> {
  const { host, journal, state, lease, reporter } = shutdown;
  state.record({ type: "orphans", orphans });
  // An `sc.once` under way gets half the time that is left, as the next coordinator would have to run it again.
  const patience = deferred<void>();
  const leftMs = Math.min((host.deadline ?? 0) - host.clock.now(), STEP_DOWN_MS);
  const cancel = host.clock.after(leftMs / 2, patience.resolve);
  await Promise.race([Promise.allSettled(state.lookups.values()), patience.promise]).finally(cancel);
  await shutdown.stopHeartbeat();
  await journal.close();
  await reporter.flushAll({ writes: 1 });
  await lease.release();
  reporter.events.handedOver();
  return { state: "handed-over" };
}

/** `lineage` is the driver's, if it began. */
export async function endJob(shutdown: Shutdown, outcome: JobOutcome, lineage?: Lineage): Promise<Ending> {
  const { record, host, journal, state, lease, reporter, env } = shutdown;
  const { id } = record.spec;
  const { epoch } = lease;
  await Promise.allSettled(env.committing);
  await Promise.all([
    shutdown.stopHeartbeat(),
    journal.fence().then(() => journal.close()),
    // The result needs no fence: it is stored under this coordinator's epoch, and counts only if the end record names
    // that.
    outcome.state === "succeeded" && host.store.put(keys.result(id, epoch), Buffer.from(outcome.json)),
  ]);
  const { leftovers } = state;
  const toCome = cleanUpRequests(leftovers);
  reporter.attempts.endAll({ outcome: "stopped" }, host.clock.now());
  let status = await reporter.flushAll({ ...toCome, writes: toCome.writes + 1 });
  const failure = outcome.state === "failed" ? outcome.failure : undefined;
  const end: JobEnd = {
    version: JOB_FORMAT,
    state: outcome.state,
    endedAt: host.clock.now(),
    epoch,
    failure,
    leftovers,
    hasMore: (outcome.state === "succeeded" && outcome.hasMore) || undefined,
  };
  if (!(await host.store.create(keys.end(id), toBytes(end)))) throw new Superseded();
  try {
    if (lineage) await runFinalizers(lineage, shutdown);
    await cleanUp(host, id, leftovers);
    const { usage } = reporter.meter;
    const tookMore = (["reads", "writes", "deletes"] as const).some((name) => usage[name] > status.usage[name]);
    if (tookMore) status = await reporter.flushAll().catch(() => status);
  } finally {
    reporter.events.ended(end, status);
  }
  return { ...outcome, spec: record.spec, status, end };
}

/** Closes what the job holds open elsewhere. What cannot be closed expires there, so this never fails. */
async function runFinalizers({ finalizers, idLimit }: Lineage, { state: { facts }, env }: Shutdown): Promise<void> {
  const run = new ActionRun(env, { id: -1, turns: 0, idLimit });
  const open = [...finalizers].filter(([name]) => facts.has(name));
  await mapParallel(open, 32, ([name, close]) => close(facts.get(name), run).catch(() => {}));
}
