import { randomBytes } from "node:crypto";
import { pack, unpack } from "../../base/codec/codec.ts";
import type { Failure } from "../../base/errors/failure.ts";
import type { Store } from "../../base/ports/store.ts";
import type { Usage } from "../../base/ports/usage.ts";
import type { Block } from "../blocks/block-reader.ts";
import { getChecked, putChecked } from "../blocks/checked-objects.ts";
import type { TaskMeasures, WorkerFacts } from "../job/attempts.ts";
import type { JobSpec } from "../job/spec.ts";
import { keys } from "../job/store-keys.ts";
import type { Split } from "../lineage/layout.ts";
import type { HistoryRef } from "../replay/history.ts";

/** What to compute. */
export interface TaskDescription {
  /** The action that first asked for it. */
  call: number;
  stage: number;
  round?: number;
  partition: number;
  split: Split;
  args: unknown;
  /** The sorters and combiners among which memory is divided. */
  buffers: number;
}

/** What a coordinator sends a worker. */
export interface TaskMessage extends TaskDescription {
  spec: JobSpec;
  history: HistoryRef;
  attempt: string;
  /** When the worker is cut off. Such a worker cannot be stopped sooner, so it must notice when the job is over. */
  timeoutMs?: number;
  /** From this time on its coordinator may be gone, so it also leaves its reply in the store for the next. */
  orphanedAt?: number;
}

/** What the journal keeps of a task's winning attempt. */
export interface Commit {
  /** Packed with the job's codec. */
  value: Uint8Array;
  block?: Block;
  tally?: Uint8Array;
}

export interface TaskReply {
  outcome: { commit: Commit } | { failure: Failure } | { diverged: number; plan: string };
  logs: string[];
  usage: Usage;
  measures: TaskMeasures;
  facts?: WorkerFacts;
}

/** Lambda takes 6 MB, and base64 adds a third. Well below that the store is the cheaper way. */
const MAX_INLINE_BYTES = 1 << 20;

export function orphanReplyKey(jobId: string, attempt: string): string {
  return `${keys.messages(jobId)}reply-${attempt}`;
}

/** Packs a message or a reply. A large one goes through the store. */
export async function wrap(content: TaskMessage | TaskReply, store: Store, jobId: string): Promise<Uint8Array> {
  const bytes = pack({ content });
  if (bytes.length <= MAX_INLINE_BYTES) return bytes;
  const key = keys.messages(jobId) + randomBytes(8).toString("hex");
  await putChecked(store, key, bytes);
  return pack({ key });
}

/** `onStored` is called if it came through the store. */
export async function unwrap<T extends TaskMessage | TaskReply>(
  bytes: Uint8Array,
  store: Store,
  onStored?: () => void,
): Promise<T> {
  const envelope = unpack<{ content: T } | { key: string }>(bytes);
  if ("content" in envelope) return envelope.content;
  onStored?.();
  const stored = await getChecked(store, envelope.key);
  if (!stored) throw new Error(`The message ${envelope.key} is missing from the store.`);
  return unwrap(stored, store);
}
