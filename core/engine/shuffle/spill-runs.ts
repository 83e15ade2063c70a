import { ByteReader, ByteWriter } from "../../base/codec/bytes.ts";
import { compareBytes } from "../../base/keys/key-order.ts";
import type { Extent, Scratch } from "../../base/workspace/scratch.ts";
import { KeyedRow, type Origin, type RowCursor } from "./keyed-row.ts";

const CHUNK_BYTES = 64 * 1024;

/** Rows on the spill file, still encoded, in chunks that each hold whole rows. */
export class SpillRun {
  private readonly chunks: Extent[] = [];
  private out?: ByteWriter;

  constructor(
    private readonly scratch: Scratch,
    private readonly origins: readonly Origin[],
  ) {}

  add(row: KeyedRow, withKey = true): void {
    this.out ??= new ByteWriter(1024);
    const { out } = this;
    const keyEnd = withKey ? row.keyEnd : row.keyStart;
    out.varint(row.originId * 2 + (row.spelled ? 1 : 0));
    out.varint(keyEnd - row.keyStart);
    out.varint(row.valueEnd - row.valueStart);
    out.copy(row.input.bytes, row.keyStart, keyEnd);
    out.copy(row.input.bytes, row.valueStart, row.valueEnd);
    if (out.length < CHUNK_BYTES) return;
    this.chunks.push(this.scratch.append(out.written()));
    out.length = 0;
  }

  close(): void {
    if (this.out?.length) this.chunks.push(this.scratch.append(this.out.written()));
    this.out = undefined;
  }

  cursor(): RowCursor {
    return new RunCursor(this.scratch, this.chunks, this.origins);
  }
}

class RunCursor implements RowCursor {
  private readonly row: KeyedRow;
  private chunk = 0;
  private chunkBytes = 0;

  constructor(
    private readonly scratch: Scratch,
    private readonly chunks: readonly Extent[],
    private readonly origins: readonly Origin[],
  ) {
    const longest = chunks.reduce((most, { start, end }) => Math.max(most, end - start), 0);
    this.row = new KeyedRow(new ByteReader(Buffer.allocUnsafeSlow(longest)), origins[0]);
  }

  next(): KeyedRow | undefined {
    const { row } = this;
    const { input } = row;
    input.at = row.valueEnd;
    if (input.at === this.chunkBytes) {
      if (this.chunk === this.chunks.length) return undefined;
      const extent = this.chunks[this.chunk++];
      this.scratch.read(extent, input.bytes);
      this.chunkBytes = extent.end - extent.start;
      input.at = 0;
    }
    const header = input.varint();
    const keyBytes = input.varint();
    const valueBytes = input.varint();
    row.originId = header >>> 1;
    row.origin = this.origins[row.originId];
    row.spelled = (header & 1) === 1;
    row.keyStart = input.at;
    row.keyEnd = row.valueStart = input.at + keyBytes;
    row.valueEnd = row.valueStart + valueBytes;
    return row;
  }
}

interface Head {
  cursor: RowCursor;
  row: KeyedRow;
  rank: number;
}

/** Merges sorted cursors through a binary heap. Equal keys come in the order of their cursors. */
export class MergeCursor implements RowCursor {
  private readonly heap: Head[] = [];
  private started = false;

  constructor(cursors: RowCursor[]) {
    for (const [rank, cursor] of cursors.entries()) {
      const row = cursor.next();
      if (row) this.heap.push({ cursor, row, rank });
    }
    this.heap.sort(compareHeads);
  }

  next(): KeyedRow | undefined {
    const { heap } = this;
    if (this.started && heap.length > 0) {
      const moved = heap[0].cursor.next() ? heap[0] : (heap.pop() as Head);
      if (heap.length > 0) this.sink(moved);
    }
    this.started = true;
    return heap.length > 0 ? heap[0].row : undefined;
  }

  /** Puts `head` at the top and lets it fall to its place. */
  private sink(head: Head): void {
    const { heap } = this;
    let at = 0;
    for (let child = 1; child < heap.length; child = 2 * at + 1) {
      if (child + 1 < heap.length && compareHeads(heap[child + 1], heap[child]) < 0) child++;
      if (compareHeads(head, heap[child]) < 0) break;
      heap[at] = heap[child];
      at = child;
    }
    heap[at] = head;
  }
}

function compareHeads({ row: a, rank: aRank }: Head, { row: b, rank: bRank }: Head): number {
  return compareBytes(a.input.bytes, a.keyStart, a.keyEnd, b.input.bytes, b.keyStart, b.keyEnd) || aRank - bRank;
}
