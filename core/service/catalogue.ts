import type { Store } from "../base/ports/store.ts";
import { readRecord, toBytes } from "../engine/job/records.ts";
import type { JOB_FORMAT } from "../engine/job/spec.ts";
import { keys } from "../engine/job/store-keys.ts";
import type { CheckedSchedule } from "./schedules/schedule.ts";

/** What a name from outside must match before it goes into a key or a path. */
export const JOB_NAME = /^\w[\w.-]{0,99}$/;

/** A job file that can be started by name. */
export interface PublishedJob {
  version: typeof JOB_FORMAT;
  name: string;
  bundle: string;
  engine: string;
  /** Its parameters, as JSON Schema. */
  schema?: Record<string, unknown>;
  schedules: Record<string, CheckedSchedule>;
}

/** What a deployment needs to know of a published job. */
export interface StagedJob extends Pick<PublishedJob, "name" | "bundle" | "engine"> {
  schedules: { name: string; expression: string; timezone?: string }[];
}

export interface Catalogue {
  /** Sorted. */
  names(): Promise<string[]>;
  find(name: string): Promise<PublishedJob | undefined>;
}

export function storedCatalogue(store: Store): Catalogue {
  return {
    names: async () => (await store.children(keys.catalogue)) ?? [],
    find: async (name) => (JOB_NAME.test(name) ? readRecord<PublishedJob>(store, keys.catalogue + name) : undefined),
  };
}

/** Its bundle and its engine must be in the store already. Jobs that are running keep the code they began with. */
export function publish(store: Store, job: PublishedJob): Promise<void> {
  return store.put(keys.catalogue + job.name, toBytes(job));
}
