import { pack } from "../codec/codec.ts";
import type { Failure } from "../errors/failure.ts";
import type { Observations } from "./tape.ts";

/** The end of a call, as the driver is given it. */
export interface Release {
  call: number;
  /** Packed with the job's codec. Missing if the call failed. */
  value?: Uint8Array;
  failure?: Failure;
  /** What its tasks added to accumulators. */
  tallies: Uint8Array[];
}

/** All that is needed to run one turn of a driver again. */
export interface ReplayStep {
  /** What began the turn. The first has none. */
  release?: Release;
  observed: Observations;
  /** Of the calls that the turn started. */
  fingerprints: number[];
}

/** The steps that a task must replay: those in a stored snapshot, then the rest, each packed. */
export interface HistoryRef {
  snapshot?: string;
  tail: Uint8Array[];
  /** How many of them, in all. */
  steps: number;
}

const MAX_TAIL_BYTES = 32 * 1024;

/** A driver's steps so far. However many there are, a task gets them with at most one request. */
export class History {
  private readonly packed: Uint8Array[] = [];
  private snapshot: { steps: number; key: Promise<string | undefined> } = { steps: 0, key: Promise.resolve(undefined) };

  /** `save` stores a snapshot, which is a packed array of packed steps, and answers its key. */
  constructor(private readonly save: (bytes: Uint8Array) => Promise<string>) {}

  add(step: ReplayStep): void {
    this.packed.push(pack(step));
  }

  async upTo(steps: number): Promise<HistoryRef> {
    let tail = this.packed.slice(this.snapshot.steps, steps);
    if (tail.reduce((size, step) => size + step.length, 0) > MAX_TAIL_BYTES) {
      const before = this.snapshot;
      this.snapshot = { steps, key: this.save(pack(this.packed.slice(0, steps))) };
      this.snapshot.key.catch(() => {
        this.snapshot = before;
      });
      tail = [];
    }
    return { snapshot: await this.snapshot.key, tail, steps };
  }
}
