import type { Codec } from "../codec/codec.ts";
import type { Budget } from "./budget.ts";
import type { Scratch } from "./scratch.ts";
import type { Allowance } from "./spool.ts";

/** What a task's buffers work with. */
export interface Workspace {
  readonly codec: Codec;
  readonly budget: Budget;
  readonly scratch: Scratch;
  /** Shared by the inputs that the task fetches ahead in full. */
  readonly spoolRoom: Allowance;
  /** Tells the worker that buffers of this size have become garbage, so that it can keep within its memory. */
  discarded(bytes: number): void;
  /** Tells the task that it has read this many stored rows. */
  counted?(rows: number): void;
}
