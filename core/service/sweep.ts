import { LambentError } from "../base/errors/lambent-error.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import { readLease } from "../engine/coordinator/lease.ts";
import { type JobEnd, readJson, readRecord, toBytes } from "../engine/job/records.ts";
import { keys } from "../engine/job/store-keys.ts";
import { abandon } from "./abandon.ts";
import type { JobRunner } from "./service.ts";

/** A job this new, or this newly ended, is probably in hand. */
const GRACE_MS = 60_000;
/** Whoever wrote a marker this long ago, and no spec, is not going to. */
const STILLBORN_MS = 15 * 60_000;
/** The engine fails a job whose coordinators keep dying. This is for those that die before it can count. */
const MOST_REVIVALS = 60;
const AT_ONCE = 16;

/**
 * Starts a coordinator for each job that needs one: its last one died, its first never came, or its clean-up was cut
 * short. Answers their ids. A job that cannot be seen to does not keep the others waiting, and is thrown at the end.
 */
export async function sweep(runner: JobRunner): Promise<string[]> {
  const launched: string[] = [];
  const errors: unknown[] = [];
  const { running, started = [] } = (await runner.queue?.advance()) ?? {};
  const ids = running?.filter((id) => !started.includes(id)) ?? (await runner.store.children(keys.active)) ?? [];
  launched.push(...started);
  await mapParallel(ids, AT_ONCE, async (id) => {
    try {
      if (!(await needsCoordinator(runner, id)) || (await givesUp(runner, id))) return;
      await runner.launch(id);
      launched.push(id);
    } catch (error) {
      errors.push(error);
    }
  });
  await runner.queue?.prune();
  if (errors.length > 0) throw new AggregateError(errors, `${errors.length} jobs could not be swept: ${errors[0]}`);
  return launched;
}

async function needsCoordinator({ store, clock }: JobRunner, id: string): Promise<boolean> {
  const now = clock.now();
  const [marker, spec, end, lease] = await Promise.all([
    readJson<{ createdAt: number }>(store, keys.active + id),
    store.stat(keys.spec(id)),
    readRecord<JobEnd>(store, keys.end(id)),
    readLease(store, id, now),
  ]);
  if (!marker) return false;
  if (!spec) {
    if (now - marker.createdAt > STILLBORN_MS) await store.delete(keys.active + id);
    return false;
  }
  if (end) return now - end.endedAt > GRACE_MS;
  return lease.epoch > 0 ? !lease.held : now - marker.createdAt > GRACE_MS;
}

/** Fails a job that has been revived again and again with no sign of life. Answers whether it has. */
async function givesUp({ store, clock }: JobRunner, id: string): Promise<boolean> {
  const key = keys.revivals(id);
  const [earlier, status] = await Promise.all([
    readJson<{ count: number; status?: string }>(store, key),
    store.stat(keys.status(id)),
  ]);
  const count = earlier && earlier.status === status?.etag ? earlier.count + 1 : 1;
  if (count <= MOST_REVIVALS) {
    await store.put(key, toBytes({ count, status: status?.etag }));
    return false;
  }
  const problem = `The job was given ${MOST_REVIVALS} coordinators in a row, and none got as far as to report.`;
  const mount = (): never => {
    throw new Error("The sweeper may not touch a job's output.");
  };
  await abandon(
    { store, clock, mount },
    id,
    new LambentError("limit", `${problem} The coordinator function's log says why.`),
  );
  return true;
}
