/*
 * What a job keeps between its runs. `heads/` holds numbered records, of which the last counts, and a conditional write
 * settles who adds the next. They name objects in `parts/`, which are written once and never changed.
 */

import type { Path } from "../base/ports/paths.ts";

export const STATE_FORMAT = 1;

/** The run that has the state to itself. */
export interface Holder {
  jobId: string;
  /** Of a run on a local machine: the folder of its own store. */
  place?: string;
}

/** The state as one successful run, or one command, left it. */
export interface Snapshot {
  /** Undefined if a command made it. */
  jobId?: string;
  time: number;
  /** Each part is a `StoredValue`. */
  values: { name: string; part: string }[];
  /** For each name of `newFiles`, the segments of its ledger, oldest first. */
  sources: { name: string; segments: Segment[] }[];
}

export interface Segment {
  part: string;
  files: number;
}

/** Files that a run has claimed, and that none has succeeded with yet. The part is a `StoredBatch`. */
export interface OpenBatch {
  name: string;
  part: string;
  files: number;
  /** The last run to take it, and how many have. */
  jobId: string;
  runs: number;
}

/** An append by a run that had a batch. The part is a `StoredAppend`. */
export interface Append {
  part: string;
  jobId: string;
  /** Its run has succeeded, so its files are to be shown and not deleted. */
  isKept?: boolean;
}

export interface Head {
  version: typeof STATE_FORMAT;
  /** Makes each record's bytes its own. */
  token: string;
  holder?: Holder;
  now: Snapshot;
  /** To rewind to, oldest first. */
  past: Snapshot[];
  open: OpenBatch[];
  appends: Append[];
  /** The last runs to succeed, so that a coordinator which takes over can tell that its run has. */
  succeeded: string[];
}

export interface StoredValue {
  /** In the value codec, as base64. */
  packed: string;
  json: string;
}

export interface BatchFile extends Path {
  size: number;
  etag: string;
  /** How much of the key is the folder that it was found in. */
  root?: number;
  modifiedAt?: number;
}

export interface StoredBatch {
  files: BatchFile[];
}

export interface StoredAppend {
  folder: Path;
  /** The keys of its files, of the mark that hides those from `newFiles`, and of the folder where they were written. */
  keys: string[];
  mark: string;
  staging: string;
}

export function named<T extends { name: string }>(entries: T[], name: string): T | undefined {
  return entries.find((entry) => entry.name === name);
}

/** `entries`, with `entry` in place of the one of that name. With no entry, that one is left out. */
export function withNamed<T extends { name: string }>(entries: T[], name: string, entry?: T): T[] {
  return [...entries.filter((each) => each.name !== name), ...(entry ? [entry] : [])];
}
