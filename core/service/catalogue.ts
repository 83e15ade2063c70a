import type { Store } from "../base/ports/store.ts";
import { mapParallel } from "../base/streams/parallel.ts";
import { readRecord, toBytes } from "../engine/job/records.ts";
import type { JOB_FORMAT } from "../engine/job/spec.ts";
import { keys } from "../engine/job/store-keys.ts";
import type { CheckedSchedule } from "./schedules/schedule.ts";
import type { CheckedTrigger } from "./triggers/trigger.ts";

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
  /** The first release had none. */
  triggers?: Record<string, CheckedTrigger>;
}

/** What a deployment needs to know of a published job. */
export interface StagedJob extends Pick<PublishedJob, "name" | "bundle" | "engine"> {
  schedules: { name: string; expression: string; timezone?: string }[];
  /** The folders whose files trigger it. */
  watches: string[];
}

export interface Catalogue {
  /** Sorted. */
  names(): Promise<string[]>;
  find(name: string): Promise<PublishedJob | undefined>;
  /** For their schedules and triggers. Only `find` is sure to give the latest code. */
  all(): Promise<PublishedJob[]>;
}

export function storedCatalogue(store: Store): Catalogue {
  const names: Catalogue["names"] = async () => (await store.children(keys.catalogue)) ?? [];
  const find: Catalogue["find"] = async (name) =>
    JOB_NAME.test(name) ? readRecord<PublishedJob>(store, keys.catalogue + name) : undefined;
  return {
    names,
    find,
    all: async () => (await mapParallel(await names(), 16, find)).filter((job) => job !== undefined),
  };
}

/** Its bundle and its engine must be in the store already. Jobs that are running keep the code they began with. */
export function publish(store: Store, job: PublishedJob): Promise<void> {
  return store.put(keys.catalogue + job.name, toBytes(job));
}
