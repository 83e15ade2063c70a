import { readLease } from "../core/engine/coordinator/lease.ts";
import { keys } from "../core/engine/job/store-keys.ts";
import { StateStore } from "../core/state/state-store.ts";
import type { IsRunning } from "../core/state/upkeep.ts";
import { DiskStore } from "./disk-store.ts";
import { ownership } from "./run-folder.ts";

/** `place` is the folder of the run's store. A `lambent run` has a process of its own, and a dev server's job a lease. */
export async function isRunningAt(place: string, jobId: string): Promise<boolean> {
  const store = new DiskStore(place);
  if (!(await store.stat(keys.active + jobId))) return false;
  const { count, pid } = await ownership(store);
  return count > 0 ? pid !== undefined : (await readLease(store, jobId, Date.now())).held;
}

export function localState(home: string, job: string): { state: StateStore; isRunning: IsRunning } {
  return {
    state: new StateStore(new DiskStore(home), job),
    isRunning: ({ place = "", jobId }) => isRunningAt(place, jobId),
  };
}
