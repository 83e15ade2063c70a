import type { Block } from "../blocks/block-reader.ts";
import type { Range } from "../blocks/read-ahead.ts";
import type { Settings } from "../planning/settings.ts";
import type { Lineage, Operation } from "./lineage.ts";
import type { Node } from "./node.ts";
import type { Run } from "./run.ts";
import type { Stage } from "./stage.ts";

/** The store, as a driver or its replay reads it. */
export interface DriverReads {
  read<T>(range: Range, use: (bytes: Uint8Array) => T): Promise<T>;
  /** Gives a function that has the bytes of the blocks. A worker fetches them only if that is called. */
  lazily(blocks: Block[]): Promise<() => Uint8Array[]>;
}

/** Something that a driver waits for: an action, or `sc.once`. */
export interface Call<Recorded = unknown, Result = Recorded> {
  operation: Operation;
  /** The dataset it computes. */
  node?: Node;
  /** The arguments that shape it, for its fingerprint. */
  traits?: unknown[];
  /** It acts on the world, so a job does not end while it is under way, even if nothing awaits it. */
  effects?: boolean;
  /** A function of the user's that it runs on the coordinator alone. */
  local?: object;
  /** Runs on the coordinator. What it gives goes into the journal. */
  execute(run: Run): Promise<Recorded>;
  /** Makes the driver's value from a decoded copy of that. It runs in every replay too. */
  deliver?(recorded: Recorded, reads: DriverReads): Result | Promise<Result>;
}

/** What datasets need from whatever runs their driver. */
export interface Session {
  readonly lineage: Lineage;
  readonly settings: Settings;
  readonly jobId: string;
  readonly job: { name: string; scheduledAt?: number; schedule?: string; trigger?: string };
  call<Recorded, Result = Recorded>(call: Call<Recorded, Result>): Promise<Result>;
  /**
   * Reads and decodes a range of rows for the driver, as `toLocalIterator` does. With no range it marks the end of the
   * rows, and answers undefined. Unlike a call, it is allowed after the driver has done I/O of its own. If the rows are
   * `skimmable`, a worker's replay may be given none.
   */
  fetch<T>(
    operation: Operation,
    range: Range | undefined,
    decode: (bytes: Uint8Array) => T[],
    skimmable: boolean,
  ): Promise<T[] | undefined>;
  /** Writes to the job's log as its `console` does: once, however often the driver is replayed. */
  log(text: string): void;
  /** Frees the blocks of these stages. Should they be needed after all, they are rebuilt. */
  drop(stages: Stage<unknown, never>[]): void;
  /** Encrypts and decrypts what must not be readable in the journal. */
  readonly cipher: { seal(bytes: Uint8Array): Uint8Array; unseal(bytes: Uint8Array): Uint8Array };
}
