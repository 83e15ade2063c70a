import type { Extent, Scratch } from "./scratch.ts";

/** Memory that several spools share. */
export interface Allowance {
  bytes: number;
}

/** A list of chunks that are kept in memory while an allowance lasts, and on disk after that. */
export class Spool implements Iterable<Uint8Array> {
  size = 0;
  private readonly chunks: (Uint8Array | Extent)[] = [];

  constructor(
    private readonly scratch: Scratch,
    private readonly allowance: Allowance,
  ) {}

  /** Unless it is `given` away the chunk is copied, so the caller may reuse it. */
  add(chunk: Uint8Array, given = false): void {
    this.size += chunk.length;
    const fits = chunk.length <= this.allowance.bytes;
    if (fits) this.allowance.bytes -= chunk.length;
    this.chunks.push(fits ? (given ? chunk : Buffer.from(chunk)) : this.scratch.append(chunk));
  }

  chunk(index: number): Uint8Array {
    const chunk = this.chunks[index];
    return chunk instanceof Uint8Array ? chunk : this.scratch.read(chunk);
  }

  *[Symbol.iterator](): Iterator<Uint8Array> {
    for (let index = 0; index < this.chunks.length; index++) yield this.chunk(index);
  }
}
