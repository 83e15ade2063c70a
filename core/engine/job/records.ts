import type { Failure } from "../../base/errors/failure.ts";
import type { Path } from "../../base/ports/paths.ts";
import type { Store } from "../../base/ports/store.ts";
import type { Usage } from "../../base/ports/usage.ts";
import type { LatestAttempts, TaskMeasures } from "./attempts.ts";
import { checkFormat, type JOB_FORMAT, type JobSpec } from "./spec.ts";
import { keys } from "./store-keys.ts";

export type JobState = "queued" | "running" | "succeeded" | "failed" | "cancelled";

/** One call of an operator, and where the user made it. */
export interface OperatorCall {
  operator: string;
  file?: string;
  line?: number;
  excerpt?: string;
}

/** Its measures are those of the attempts that won: the greatest for memory, and sums for the rest. */
export interface StageProgress extends TaskMeasures {
  id: number;
  /** `reduceByKey at job.ts:4 (shuffle)`. */
  label: string;
  steps: OperatorCall[];
  /** What becomes of its rows, as `explain` says it. The first release did not record this. */
  output?: string;
  /** The stages whose output it reads. */
  parents: number[];
  tasks: number;
  done: number;
  running: number;
  /** Set for a stage that an iterative algorithm repeats. `tasks` then grows with each round. */
  round?: number;
  /** Attempts that failed. */
  retries: number;
  startedAt: number;
  endedAt?: number;
  /** The part of what it wrote that is on its way to other partitions. */
  bytesShuffled: number;
  /** The times of its tasks, added up. */
  taskMs: number;
  /** The task that read the most rows. */
  heaviest?: { partition: number; rowsIn: number; bytesRead: number; ms: number };
}

const TOTALLED = ["tasks", "done", "retries", "bytesShuffled", "bytesSpilled"] as const;

export type JobTotals = Pick<StageProgress, (typeof TOTALLED)[number]>;

/** How a job is getting on. Its coordinator rewrites this as it goes. */
export interface JobStatus {
  version: typeof JOB_FORMAT;
  startedAt: number;
  updatedAt: number;
  /** How many coordinators have led it. */
  epoch: number;
  stages: StageProgress[];
  /** The totals of the stages that were too old to keep. */
  dropped?: JobTotals;
  attempts: LatestAttempts;
  usage: Usage;
}

export interface JobEnd {
  version: typeof JOB_FORMAT;
  state: "succeeded" | "failed" | "cancelled";
  endedAt: number;
  /** The coordinator that ended it. */
  epoch: number;
  failure?: Failure;
  /** Unfinished output, for whoever cleans up. */
  leftovers: Leftover[];
  /** It has left new files for another run. */
  hasMore?: boolean;
}

export interface Leftover {
  folder: Path;
  /** Removed afterwards, in this order, if empty. */
  above: Path[];
}

export interface LogLine {
  time: number;
  /** `driver`, or the stage and partition. */
  source: string;
  text: string;
}

export interface JobRecord {
  spec: JobSpec;
  state: JobState;
  status?: JobStatus;
  end?: JobEnd;
}

export function totalsOf({ stages, dropped }: Pick<JobStatus, "stages" | "dropped">): JobTotals {
  const total = (name: keyof JobTotals): number =>
    stages.reduce((sum, stage) => sum + stage[name], dropped?.[name] ?? 0);
  return Object.fromEntries(TOTALLED.map((name) => [name, total(name)])) as JobTotals;
}

export function toBytes(record: unknown): Uint8Array {
  return Buffer.from(JSON.stringify(record));
}

export async function readJson<T>(store: Store, key: string): Promise<T | undefined> {
  const bytes = await store.get(key);
  return bytes && (JSON.parse(Buffer.from(bytes).toString()) as T);
}

export async function readRecord<T extends { version: number }>(store: Store, key: string): Promise<T | undefined> {
  const record = await readJson<T>(store, key);
  return record && checkFormat("job record", record);
}

/** Answers false, and changes nothing that matters, if a job with this id exists. */
export async function createJob(store: Store, spec: JobSpec): Promise<boolean> {
  // The marker comes first, so that there is never a job which the sweeper cannot find.
  await store.put(keys.active + spec.id, toBytes({ createdAt: spec.createdAt }));
  return store.create(keys.spec(spec.id), toBytes(spec));
}

export async function readJob(store: Store, id: string): Promise<JobRecord | undefined> {
  const [spec, status, end] = await Promise.all([
    readRecord<JobSpec>(store, keys.spec(id)),
    readRecord<JobStatus>(store, keys.status(id)),
    readRecord<JobEnd>(store, keys.end(id)),
  ]);
  return spec && { spec, status, end, state: end?.state ?? (status ? "running" : "queued") };
}

/** The job's coordinator notices within a heartbeat. */
export function requestCancel(store: Store, id: string): Promise<void> {
  return store.put(keys.cancel(id), new Uint8Array(0));
}
