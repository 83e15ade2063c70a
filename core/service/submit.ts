import { randomBytes } from "node:crypto";
import { sha256 } from "../base/codec/sha256.ts";
import type { Store } from "../base/ports/store.ts";
import { readRecord, toBytes } from "../engine/job/records.ts";
import { JOB_FORMAT, type JobSpec, makeSpec } from "../engine/job/spec.ts";
import { keys } from "../engine/job/store-keys.ts";
import { grant, type Wishes } from "./capacity.ts";
import type { PublishedJob } from "./catalogue.ts";
import { createListedJob } from "./job-index.ts";
import type { JobStarter } from "./service.ts";

export interface Submission
  extends Wishes,
    Pick<JobSpec, "params" | "textParams" | "schedule" | "trigger" | "scheduledAt" | "attempt" | "upstream"> {
  id?: string;
}

interface KeyRecord {
  version: typeof JOB_FORMAT;
  id: string;
  /** The hash of what was asked for. */
  request: string;
  token: string;
}

/** Throws a usage error for what cannot be granted. */
export function specFor(starter: JobStarter, job: PublishedJob, submission: Submission): JobSpec {
  const { name, bundle, engine } = job;
  const { id, params, textParams, schedule, trigger, scheduledAt, attempt, upstream } = submission;
  const origin = { schedule, trigger, scheduledAt, attempt, upstream };
  const request = {
    id,
    name,
    bundle,
    engine,
    params,
    textParams,
    ...origin,
    cwd: starter.cwd,
    stateHome: starter.stateHome,
  };
  return makeSpec({ ...request, ...grant(starter.capacity, submission) }, starter.clock.now());
}

/** Starts a job, unless one with its id exists. */
export async function start(starter: JobStarter, spec: JobSpec): Promise<void> {
  const { store } = starter;
  if (await store.stat(keys.spec(spec.id))) return;
  await starter.admit?.();
  if (!(await createListedJob(store, spec))) return;
  // The job exists, so its caller must hear of it. The sweeper will start it.
  await starter.launch(spec.id).catch((error) => console.error(`Job ${spec.id} could not be launched yet: ${error}`));
}

/** The id that an idempotency key stands for: `id` if the key is new, and undefined if it came with another request. */
export async function idForKey(store: Store, key: string, request: object, id: string): Promise<string | undefined> {
  const token = randomBytes(8).toString("hex");
  const record: KeyRecord = { version: JOB_FORMAT, id, request: sha256(JSON.stringify(request, sorted)), token };
  const place = keys.submission(sha256(key));
  const first = (await store.create(place, toBytes(record))) ? record : await readRecord<KeyRecord>(store, place);
  return first?.request === record.request ? first.id : undefined;
}

function sorted(_: string, value: unknown): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  return Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1)));
}
