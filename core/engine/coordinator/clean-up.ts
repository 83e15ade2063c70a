import type { Host } from "../../base/ports/host.ts";
import { prefixOf } from "../../base/ports/paths.ts";
import type { Usage } from "../../base/ports/usage.ts";
import type { Leftover } from "../job/records.ts";
import { keys } from "../job/store-keys.ts";

/** Removes what an ended job no longer needs. The marker goes last, so the sweeper finishes a clean-up cut short. */
export async function cleanUp(
  host: Pick<Host, "store" | "mount">,
  jobId: string,
  leftovers: readonly Leftover[],
): Promise<void> {
  // The output may be unreachable, which is then why the job failed.
  await removeLeftovers(host, leftovers).catch(() => {});
  await host.store.deleteFolder(keys.work(jobId));
  await host.store.delete(keys.active + jobId);
}

/** The fewest requests that a clean-up takes on S3: a listing of each folder, and deletes of the work and the marker. */
export function cleanUpRequests(leftovers: readonly Leftover[]): Pick<Usage, "writes" | "deletes"> {
  return { writes: leftovers.length + 1, deletes: 2 };
}

/** Latest first, since an earlier output's folders may hold a later one's. */
export async function removeLeftovers(host: Pick<Host, "mount">, leftovers: readonly Leftover[]): Promise<void> {
  for (const { folder, above } of leftovers.toReversed()) {
    const store = await host.mount(folder.bucket);
    await store.deleteFolder(prefixOf(folder));
    for (const path of above) await store.prune?.(prefixOf(path));
  }
}
