import { Spool } from "../../base/workspace/spool.ts";
import type { Workspace } from "../../base/workspace/workspace.ts";

const CHUNK_BYTES = 1 << 20;

/** Gathers frames that come in any order into one object that holds its buckets one after another. */
export class BucketedOutput {
  private readonly spools: Spool[];

  constructor(
    private readonly space: Workspace,
    buckets: number,
  ) {
    const allowance = { bytes: space.budget.transfer };
    this.spools = Array.from({ length: buckets }, () => new Spool(space.scratch, allowance));
  }

  add(bucket: number, frame: Uint8Array): void {
    this.spools[bucket].add(frame);
  }

  /** The same, for a frame whose memory nothing else will use. */
  adopt(bucket: number, frame: Uint8Array): void {
    this.spools[bucket].add(frame, true);
  }

  /** The length of each bucket, from which a reader knows its offsets. */
  get sizes(): number[] {
    return this.spools.map((spool) => spool.size);
  }

  /** The object, in chunks large enough to write efficiently. */
  *chunks(): Iterable<Uint8Array> {
    let frames: Uint8Array[] = [];
    let size = 0;
    for (const spool of this.spools) {
      for (const frame of spool) {
        frames.push(frame);
        size += frame.length;
        if (size < CHUNK_BYTES) continue;
        yield frames.length === 1 ? frame : Buffer.concat(frames);
        this.space.discarded(size);
        frames = [];
        size = 0;
      }
    }
    if (size > 0) yield Buffer.concat(frames);
  }
}
