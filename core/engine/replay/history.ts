import { pack } from "../../base/codec/codec.ts";
import type { Failure } from "../../base/errors/failure.ts";
import { mapParallel } from "../../base/streams/parallel.ts";
import type { Block } from "../blocks/block-reader.ts";
import type { ClosureRecord } from "./closures/records.ts";
import type { Draws } from "./draws.ts";
import type { Observations } from "./side-effects.ts";

/** The end of a call, as the driver is given it. */
export interface CallResult {
  call: number;
  /** Packed with the job's codec. Missing if the call failed. */
  value?: Uint8Array;
  failure?: Failure;
  /** What its tasks added to accumulators. */
  tallies: Uint8Array[];
}

/** All that is needed to run one turn of a driver again. */
export interface TurnRecord {
  /** What began the turn. The first has none. */
  result?: CallResult;
  observed: Observations;
  /** One for each call that the turn started, in order. */
  fingerprints: number[];
  /** What the closures of those calls held, by the id of the call. */
  closures?: Map<number, ClosureRecord>;
  draws?: Draws;
  /** The broadcasts whose values the driver itself read. */
  broadcasts?: Block[];
}

/** The turns that a task must have replayed: those in stored segments, then the rest, each packed. */
export interface HistoryRef {
  /**
   * A segment's key is this prefix and then the number of its first turn. A segment is a packed array of packed turns.
   */
  prefix: string;
  /** The number of each segment's first turn, and last the number of the tail's first turn. */
  starts: number[];
  tail: Uint8Array[];
  /** How many turns the task needs in all. */
  turns: number;
}

const MAX_TAIL_BYTES = 32 * 1024;
const MAX_SEGMENT_BYTES = 8 << 20;

/** A driver's turns so far. Each is stored at most once, and is not kept in memory after that. */
export class History {
  private readonly starts = [0];
  private tail: Uint8Array[] = [];
  private tailBytes = 0;
  /** The segments that are not yet known to be stored, by the number of their first turn. */
  private readonly unsaved = new Map<number, { turns: Uint8Array[]; saving?: Promise<void> }>();

  constructor(
    private readonly prefix: string,
    private readonly save: (key: string, bytes: Uint8Array) => Promise<void>,
  ) {}

  add(record: TurnRecord): void {
    const packed = pack(record);
    this.tail.push(packed);
    this.tailBytes += packed.length;
    if (this.tailBytes > MAX_SEGMENT_BYTES) this.endSegment();
  }

  /** Nothing is stored until a task needs it. */
  async upTo(turns: number): Promise<HistoryRef> {
    if (this.tailBytes > MAX_TAIL_BYTES) this.endSegment();
    const { prefix, starts } = this;
    const ref = {
      prefix,
      starts: [...starts],
      tail: this.tail.slice(0, Math.max(turns - starts[starts.length - 1], 0)),
      turns,
    };
    await mapParallel([...this.unsaved], 8, ([first, segment]) => {
      segment.saving ??= this.save(prefix + first, pack(segment.turns))
        .then(() => void this.unsaved.delete(first))
        .catch((error) => {
          segment.saving = undefined;
          throw error;
        });
      return segment.saving;
    });
    return ref;
  }

  private endSegment(): void {
    const first = this.starts[this.starts.length - 1];
    this.unsaved.set(first, { turns: this.tail });
    this.starts.push(first + this.tail.length);
    this.tail = [];
    this.tailBytes = 0;
  }
}
