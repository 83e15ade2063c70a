import { closeSync, mkdirSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { join } from "node:path";
import { describeBytes } from "../errors/describe.ts";
import { LambentError } from "../errors/lambent-error.ts";

/** Where some bytes lie in a scratch file. */
export interface Extent {
  start: number;
  end: number;
}

let files = 0;

/**
 * One task's spill file. It is unlinked as soon as it is open, so even a killed worker leaves nothing behind, and it
 * is synchronous, so that a user's `for` loop can read a spilled group.
 */
export class Scratch {
  size = 0;
  private descriptor?: number;
  private closed = false;

  constructor(readonly folder: string) {}

  append(bytes: Uint8Array): Extent {
    const start = this.size;
    try {
      this.descriptor ??= this.open();
      while (this.size < start + bytes.length) {
        const done = this.size - start;
        this.size += writeSync(this.descriptor, bytes, done, bytes.length - done, this.size);
      }
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== "ENOSPC") throw error;
      throw new LambentError(
        "limit",
        `The worker's disk (${this.folder}) filled up after ${describeBytes(this.size)} of spill. ` +
          "Use more partitions, or give workers more disk.",
      );
    }
    return { start, end: this.size };
  }

  /** Fills `into`, or a new buffer, with the extent. */
  read({ start, end }: Extent, into: Buffer = Buffer.allocUnsafeSlow(end - start)): Buffer {
    for (let done = 0; done < end - start; ) {
      done += readSync(this.descriptor as number, into, done, end - start - done, start + done);
    }
    return into;
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    this.closed = true;
  }

  private open(): number {
    // A second file would read as zeros where the first had rows.
    if (this.closed) throw new Error("The task has ended, and its spill file is gone.");
    mkdirSync(this.folder, { recursive: true });
    const path = join(this.folder, `lambent-spill-${process.pid}-${process.hrtime.bigint()}-${files++}`);
    const descriptor = openSync(path, "wx+", 0o600);
    unlinkSync(path);
    return descriptor;
  }
}
