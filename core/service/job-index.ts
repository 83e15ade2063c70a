import type { Store } from "../base/ports/store.ts";
import { createJob } from "../engine/job/records.ts";
import type { JobSpec } from "../engine/job/spec.ts";
import { keys } from "../engine/job/store-keys.ts";

/** Ids that agree in this many characters were made within 17 hours. Stores list forwards only, and pages go back. */
const FOLDER_CHARACTERS = 4;

/** Creates a job that listings will show. Answers false if it was there already. */
export async function createListedJob(store: Store, spec: JobSpec): Promise<boolean> {
  await store.put(`${keys.index}${spec.id.slice(0, FOLDER_CHARACTERS)}/${spec.id}`, new Uint8Array(0));
  return createJob(store, spec);
}

/** Up to `count` ids, newest first, all older than `before` if that is given. */
export async function listJobIds(store: Store, count: number, before = "~"): Promise<string[]> {
  const ids: string[] = [];
  for (const folder of ((await store.children(keys.index)) ?? []).toReversed()) {
    if (ids.length >= count) break;
    if (folder > before) continue;
    const older = ((await store.children(`${keys.index}${folder}/`)) ?? []).filter((id) => id < before);
    ids.push(...older.slice(-count).reverse());
  }
  return ids.slice(0, count);
}
