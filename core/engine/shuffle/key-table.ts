import { ByteWriter, viewOf } from "../../base/codec/bytes.ts";
import { mix } from "../../base/keys/hash.ts";
import type { KeyBatch } from "./key-batch.ts";

/** Before each key in the arena: its length. */
const ENTRY_HEADER = 4;
/** A key of up to three words is held in its slot, so finding it takes one cache miss and no loop over bytes. */
const INLINE_BYTES = 12;
/**
 * Four numbers a slot: the key's words, padded with zeros, and one more than its number (0 for an empty slot). For a
 * longer key the words are 0, which no key starts with, its hash, and where it is in the arena.
 */
const SLOT = 4;
const MAX_LOAD = 0.625;

/**
 * Numbers encoded keys 0, 1, 2… in the order first seen. It is an open-addressing table over bytes in an arena: unlike
 * a Map it compares by value, has no limit at 2^24 keys, gives the garbage collector nothing to trace, and lets a
 * batch's cache misses overlap. No key begins another, so keys that agree as far as one of them goes are equal.
 */
export class KeyTable {
  size = 0;
  readonly arena = new ByteWriter(4096);
  private slots = new Int32Array(SLOT * 256);
  /** Keeps the compiler from dropping the loads that warm the cache. */
  protected warmed = 0;

  /** The memory in use, counting the room that doubling leaves. */
  get bytes(): number {
    return this.size * 52 + this.arena.length * 2;
  }

  /** Fills `batch.ids`. A new key gets the next number, or -1 if `insert` is false. */
  lookUp(bytes: Uint8Array, batch: KeyBatch, insert = true): void {
    while (insert && (this.size + batch.count) * SLOT > this.slots.length * MAX_LOAD) this.grow();
    const view = viewOf(bytes);
    digest(view, batch, this.slots.length - SLOT);
    if (this.size > 4096) this.warm(batch);

    const { count, starts, ends, probes, ids } = batch;
    const { slots } = this;
    const mask = slots.length - SLOT;
    for (let i = 0, at = 0; i < count; i++, at += SLOT) {
      const first = probes[at];
      const second = probes[at + 1];
      let slot = probes[at + 3];
      for (; slots[slot + 3] !== 0; slot = (slot + SLOT) & mask) {
        if (slots[slot] !== first || slots[slot + 1] !== second) continue;
        if (first !== 0 ? slots[slot + 2] === probes[at + 2] : this.holds(slots[slot + 2], view, starts[i], ends[i]))
          break;
      }
      if (slots[slot + 3] === 0 && insert) this.insert(slot, batch, i, bytes);
      ids[i] = slots[slot + 3] - 1;
    }
  }

  /** Where each key lies in the arena, in the order of their numbers. Start with an `end` of 0. */
  keyAfter(end: number): number {
    return end + ENTRY_HEADER;
  }

  endOf(start: number): number {
    return start + this.arena.view.getInt32(start - ENTRY_HEADER, true);
  }

  clear(): void {
    this.slots.fill(0);
    this.arena.length = 0;
    this.size = 0;
  }

  /** Touches each key's slot in a loop with no branches, so that the processor fetches many at once. */
  private warm({ probes, count }: KeyBatch): void {
    const { slots } = this;
    let sum = 0;
    for (let at = 3; at < count * SLOT; at += SLOT) sum ^= slots[probes[at]];
    this.warmed = sum;
  }

  /** Whether the long key at `at` in the arena is the one from `start` to `end`. */
  private holds(at: number, key: DataView, start: number, end: number): boolean {
    const { view } = this.arena;
    const last = end - start - 4;
    if (this.endOf(at) !== at + end - start) return false;
    for (let i = 0; i < last; i += 4) if (view.getInt32(at + i, true) !== key.getInt32(start + i, true)) return false;
    return view.getInt32(at + last, true) === key.getInt32(start + last, true);
  }

  private insert(slot: number, { probes, starts, ends }: KeyBatch, i: number, bytes: Uint8Array): void {
    const { arena, slots } = this;
    arena.int32(ends[i] - starts[i]);
    slots[slot] = probes[i * SLOT];
    slots[slot + 1] = probes[i * SLOT + 1];
    slots[slot + 2] = slots[slot] === 0 ? arena.length : probes[i * SLOT + 2];
    slots[slot + 3] = ++this.size;
    arena.copy(bytes, starts[i], ends[i]);
  }

  private grow(): void {
    const old = this.slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - SLOT;
    for (let from = 0; from < old.length; from += SLOT) {
      if (old[from + 3] === 0) continue;
      let slot = homeOf(old[from], old[from + 1], old[from] === 0 ? 0 : old[from + 2], mask);
      while (slots[slot + 3] !== 0) slot = (slot + SLOT) & mask;
      for (let i = 0; i < SLOT; i++) slots[slot + i] = old[from + i];
    }
    this.slots = slots;
  }
}

/** Fills `probes` with each key's three words and its first slot. */
function digest(view: DataView, { count, starts, ends, probes }: KeyBatch, mask: number): void {
  const size = view.byteLength;
  for (let i = 0, at = 0; i < count; i++, at += SLOT) {
    const start = starts[i];
    const length = ends[i] - start;
    let first = 0;
    let second = 0;
    let third = 0;
    if (length > INLINE_BYTES) {
      second = hashWords(view, start, start + length);
    } else if (start + INLINE_BYTES <= size) {
      first = view.getInt32(start, true) & KEPT[length + 8];
      second = view.getInt32(start + 4, true) & KEPT[length + 4];
      third = view.getInt32(start + 8, true) & KEPT[length];
    } else {
      first = wordAt(view, start, length);
      second = wordAt(view, start + 4, length - 4);
      third = wordAt(view, start + 8, length - 8);
    }
    probes[at] = first;
    probes[at + 1] = second;
    probes[at + 2] = third;
    probes[at + 3] = homeOf(first, second, third, mask);
  }
}

/** At `n + 8`, the mask that keeps the first `n` bytes of a word. It spares a branch that no processor could predict. */
const KEPT = Int32Array.from({ length: 21 }, (_, i) => (i <= 8 ? 0 : i >= 12 ? -1 : (1 << (8 * (i - 8))) - 1));

function wordAt(view: DataView, start: number, length: number): number {
  let word = 0;
  for (let i = 0; i < Math.min(length, 4); i++) word |= view.getUint8(start + i) << (8 * i);
  return word;
}

function stir(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1);
  return product ^ (product >>> 15);
}

function hashWords(view: DataView, start: number, end: number): number {
  let hash = end - start;
  for (let at = start; at < end - 4; at += 4) hash = stir(hash, view.getInt32(at, true));
  return stir(hash, view.getInt32(end - 4, true));
}

function homeOf(first: number, second: number, third: number, mask: number): number {
  return (mix(stir(stir(0, first), second) ^ third) << 2) & mask;
}
