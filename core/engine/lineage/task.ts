import type { Copier } from "../../base/codec/copier.ts";
import type { Files, Path } from "../../base/ports/paths.ts";
import type { Store } from "../../base/ports/store.ts";
import type { Schema } from "../../base/schema/types.ts";
import type { Batches, Flow } from "../../base/streams/flow.ts";
import type { Workspace } from "../../base/workspace/workspace.ts";
import type { BlockSource } from "../blocks/block-reader.ts";
import type { Settings } from "../planning/settings.ts";
import type { Split } from "./layout.ts";
import type { Node } from "./node.ts";

/** How the rows of a partition will be read, so that their source can spare work. */
export interface ReadHints {
  /**
   * Fetch all that is needed first, so that the rows can be iterated synchronously. Only an asynchronous
   * `mapPartitions` cannot comply.
   */
  sync?: boolean;
  /** No more than about this many rows will be read. */
  rows?: number;
  /** The rows go straight to an action, so nothing will await a promise among them. */
  settled?: boolean;
  /**
   * The rows are copied straight into a file of their source's format, except for these columns. The source may leave
   * values as they are stored.
   */
  verbatim?: { except: readonly string[] };
  /** The rows are read only to widen this schema, which grows meanwhile. Those that fit it may be left out. */
  known?: Schema;
  /** No other field of a row will be looked at, so the source may leave those out. */
  fields?: ReadonlySet<string>;
}

/** One attempt at one partition of a stage, as operators see it on a worker. */
export interface Task extends Workspace {
  readonly partition: number;
  readonly split: Split;
  /** Unique among all runs of all attempts of the job. */
  readonly attempt: string;
  readonly settings: Settings;
  readonly files: Files;
  /** When its worker is cut off, if it ever is. */
  readonly deadline?: number;
  /** The store that holds the job, and whatever else has been published beside it. */
  readonly store: Store;
  /**
   * Copies the rows that a generator yields, since it may change them later. Objects that the driver holds are not
   * copied.
   */
  readonly copier: Copier;
  readonly blocks: BlockSource;
  /** For blocks that many tasks read, and that a warm worker should keep. */
  readonly warmBlocks: BlockSource;

  /** The rows of the stage's input in this partition. */
  input<T>(hints?: ReadHints): Promise<Batches<T>>;
  open<T>(node: Node, split: Split, hints: ReadHints): Promise<Batches<T>>;
  /** Stores this attempt's one block, which its commit then names. */
  writeBlock(chunks: Flow<Uint8Array>): Promise<void>;
  /** The same, but the commit itself holds the bytes. Only `readFrames` can read such a block. */
  inlineBlock(bytes: Uint8Array): void;
  /** Writes a file of the user's. It is removed again if the job turns out to be over. */
  writeFile(path: Path, chunks: Flow<Uint8Array>): Promise<void>;
  /** The same, for a file that is to be moved to the key `destination`. Answers the key to move it from. */
  stageFile(path: Path, destination: string, chunks: Flow<Uint8Array>): Promise<string>;
  /** Whether the task has run for `ms`, or for half the time that its worker is allowed. */
  hasRunFor(ms: number): boolean;
  /** How many rows `input` has given it, or it has made. */
  readonly rowsOut: number;
  /** Counts rows that it has made without `input`. */
  produced(rows: number): void;
  log(line: string): void;
  /** Loads a package that the engine does not bundle. */
  require(name: string): unknown;
  /** Runs `fn` when the task ends, however it ends. */
  defer(fn: () => void): void;
}
