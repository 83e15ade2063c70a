import type { Store } from "../base/ports/store.ts";
import { createJob, toBytes } from "../engine/job/records.ts";
import type { JobSpec } from "../engine/job/spec.ts";
import { keys } from "../engine/job/store-keys.ts";

/** Ids that agree in this many characters were made within 17 hours. Stores list forwards only, and pages go back. */
const FOLDER_CHARACTERS = 4;

/** Creates a job that listings will show, and whose end will be followed up. Answers false if it was there already. */
export async function createListedJob(store: Store, spec: JobSpec): Promise<boolean> {
  const { id, name, createdAt } = spec;
  // Each digit of the time is turned round, so that the newest comes first.
  const backwards = id.slice(0, 9).replace(/./g, (digit) => (35 - Number.parseInt(digit, 36)).toString(36));
  await Promise.all([
    store.put(`${keys.index}${id.slice(0, FOLDER_CHARACTERS)}/${id}`, new Uint8Array(0)),
    store.put(`${keys.runs(encodeURIComponent(name))}${backwards}.${id}`, new Uint8Array(0)),
    store.put(keys.unannounced + id, toBytes({ createdAt })),
  ]);
  return createJob(store, spec);
}

/** Up to `count` ids of the runs of one job, newest first. */
export async function listRunIds(store: Store, job: string, count: number): Promise<string[]> {
  const prefix = keys.runs(job);
  const names = (await store.page?.({ prefix }))?.objects.map(({ key }) => key) ?? (await store.children(prefix)) ?? [];
  return names.slice(0, count).map((name) => name.slice(name.lastIndexOf(".") + 1));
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
