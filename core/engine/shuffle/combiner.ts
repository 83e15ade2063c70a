import { ByteReader } from "../../base/codec/bytes.ts";
import { readKey } from "../../base/keys/key-decoder.ts";
import { KeyEncoder } from "../../base/keys/key-encoder.ts";
import { BatchSizer } from "../../base/streams/batching.ts";
import { estimateItems, estimateSize } from "../../base/workspace/estimate.ts";
import type { Workspace } from "../../base/workspace/workspace.ts";
import type { Frame } from "../blocks/frame.ts";
import { KeyBatch } from "./key-batch.ts";
import { KeyTable } from "./key-table.ts";
import { FrameCursor } from "./keyed-row.ts";
import type { KeyedWriter } from "./keyed-writer.ts";

/** How the values of one key become one. */
export interface Aggregator<V = unknown, C = unknown> {
  create(value: V): C;
  add(combined: C, value: V): C;
  merge(a: C, b: C): C;
  /** Gives what to hand to `create` and `add` in place of a value that is an object. */
  own?(value: V): V;
}

/** Past this a JavaScript array of combined values is near its own limits. */
const MAX_KEYS = 2 ** 25;

/** Combines values by key in memory. When it outgrows its budget it empties itself into `overflow`. */
export class Combiner {
  overflowed = false;
  private readonly table = new KeyTable();
  private readonly batch = new KeyBatch();
  private readonly keyEncoder: KeyEncoder;
  private combined: unknown[] = [];
  /** The keys that cannot be decoded from their bytes alone, by their number in the table. */
  private spellings: unknown[] = [];

  constructor(
    private readonly operator: string,
    private readonly space: Workspace,
    private readonly aggregator: Aggregator,
    private readonly overflow: KeyedWriter,
  ) {
    this.keyEncoder = new KeyEncoder(space.codec.classes);
  }

  addPairs(rows: unknown[]): void {
    const { batch, combined } = this;
    const { create, add, own } = this.aggregator;
    const spell = !batch.encode(rows, this.keyEncoder, this.operator);
    this.table.lookUp(batch.keys.bytes, batch);
    const { ids } = batch;
    const pairs = rows as [unknown, unknown][];
    for (let i = 0; i < pairs.length; i++) {
      const id = ids[i];
      let value = pairs[i][1];
      if (own !== undefined && typeof value === "object") value = own(value);
      if (id < combined.length) {
        combined[id] = add(combined[id], value);
      } else {
        combined.push(create(value));
        if (spell) this.spellings[id] = pairs[i][0];
      }
    }
    this.checkMemory();
  }

  /** Adds values that another combiner has already combined. */
  addFrame(frame: Frame): void {
    const { batch, combined } = this;
    const { merge } = this.aggregator;
    batch.locate(frame, this.space.codec);
    this.table.lookUp(frame.body, batch);
    const rows = new FrameCursor(frame, this.space.codec);
    for (let i = 0, row = rows.next(); row; i++, row = rows.next()) {
      const id = batch.ids[i];
      if (id < combined.length) {
        combined[id] = merge(combined[id], row.value());
      } else {
        combined.push(row.value());
        if (row.spelled) this.spellings[id] = row.key();
      }
    }
    this.checkMemory();
  }

  /** Writes all that it holds to `overflow`, and forgets it. */
  drain(): void {
    const { table, combined, spellings, overflow } = this;
    const arena = new ByteReader(table.arena.bytes);
    for (let id = 0, end = 0; id < combined.length; id++) {
      const start = table.keyAfter(end);
      end = table.endOf(start);
      const key = overflow.router.needsKey ? this.keyOf(id, arena, start) : undefined;
      const bucket = overflow.router.route(key, arena.bytes, start, end);
      overflow.add(bucket, arena.bytes, start, end, id < spellings.length ? spellings[id] : undefined, combined[id]);
    }
    overflow.flush();
    this.combined = [];
    this.spellings = [];
    this.space.discarded(table.bytes);
    table.clear();
  }

  /** What it holds, in the order in which the keys came. */
  *pairs(): Iterable<[unknown, unknown][]> {
    const { table, combined } = this;
    const arena = new ByteReader(table.arena.bytes);
    const sizer = new BatchSizer();
    for (let id = 0, end = 0; id < combined.length; ) {
      const pairs: [unknown, unknown][] = [];
      for (; id < combined.length && pairs.length < sizer.limit; id++) {
        const start = table.keyAfter(end);
        end = table.endOf(start);
        pairs.push([this.keyOf(id, arena, start), combined[id]]);
      }
      sizer.after(pairs);
      yield pairs;
    }
  }

  private keyOf(id: number, arena: ByteReader, start: number): unknown {
    if (id < this.spellings.length && this.spellings[id] !== undefined) return this.spellings[id];
    arena.at = start;
    return readKey(arena);
  }

  private checkMemory(): void {
    const { table, combined, batch } = this;
    // An even sample would miss the one hot key whose value keeps growing; the latest rows are likely to have it.
    let hottest = 0;
    for (let i = batch.count - 1; i >= 0 && i >= batch.count - 4; i--) {
      hottest = Math.max(hottest, estimateSize(combined[batch.ids[i]]));
    }
    const heap = estimateItems(combined, 0, 16) + estimateItems(this.spellings) + hottest;
    if (table.bytes + 2 * heap <= this.space.budget.buffer && table.size < MAX_KEYS) return;
    this.overflowed = true;
    this.drain();
  }
}
