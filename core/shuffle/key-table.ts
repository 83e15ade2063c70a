import { ByteWriter } from "../codec/bytes.ts";
import { hashBytes } from "../keys/hash.ts";
import type { KeyBatch } from "./key-batch.ts";

/** Before each key in the arena: its number and its length. */
const ENTRY_HEADER = 8;

/**
 * Numbers encoded keys 0, 1, 2… in the order first seen. It is an open-addressing table over bytes in an arena: unlike
 * a Map it compares by value, has no limit at 2^24 keys, gives the garbage collector nothing to trace, and lets a
 * batch's cache misses overlap.
 */
export class KeyTable {
  size = 0;
  readonly arena = new ByteWriter(4096);
  /** Two numbers a slot: the hash, and where the key starts in the arena (0 for an empty slot). */
  private slots = new Int32Array(2 * 256);
  /** Keeps the compiler from dropping the loads that warm the cache. */
  protected warmed = 0;

  /** The memory in use, counting the room that doubling leaves. */
  get bytes(): number {
    return this.size * 32 + this.arena.length * 2;
  }

  /** Fills `batch.ids`. A new key gets the next number, or -1 if `insert` is false. */
  lookUp(bytes: Uint8Array, batch: KeyBatch, insert = true): void {
    const { count, starts, ends, hashes, ids } = batch;
    while (insert && (this.size + count) * 4 > this.slots.length) this.grow();
    for (let i = 0; i < count; i++) hashes[i] = hashBytes(bytes, starts[i], ends[i]);
    if (this.size > 8192) this.warm(hashes, ids, count);

    const { slots, arena } = this;
    const mask = slots.length - 2;
    for (let i = 0; i < count; i++) {
      const hash = hashes[i];
      let slot = (hash << 1) & mask;
      let at = slots[slot + 1];
      while (at !== 0 && !(slots[slot] === hash && startsWith(arena.bytes, at, bytes, starts[i], ends[i]))) {
        slot = (slot + 2) & mask;
        at = slots[slot + 1];
      }
      if (at !== 0) ids[i] = arena.view.getInt32(at - ENTRY_HEADER, true);
      else ids[i] = insert ? this.insert(slot, hash, bytes, starts[i], ends[i]) : -1;
    }
  }

  /** Where each key lies in the arena, in the order of their numbers. Start with an `end` of 0. */
  keyAfter(end: number): number {
    return end + ENTRY_HEADER;
  }

  endOf(start: number): number {
    return start + this.arena.view.getInt32(start - 4, true);
  }

  clear(): void {
    this.slots.fill(0);
    this.arena.length = 0;
    this.size = 0;
  }

  /** Touches each key's slot, then its entry, in loops with no branches, so that the processor fetches many at once. */
  private warm(hashes: Int32Array, found: Int32Array, count: number): void {
    const { slots } = this;
    const { bytes } = this.arena;
    const mask = slots.length - 2;
    let sum = 0;
    for (let i = 0; i < count; i++) found[i] = slots[((hashes[i] << 1) & mask) + 1];
    for (let i = 0; i < count; i++) sum ^= bytes[found[i]];
    this.warmed = sum;
  }

  private insert(slot: number, hash: number, bytes: Uint8Array, start: number, end: number): number {
    const { arena } = this;
    arena.int32(this.size);
    arena.int32(end - start);
    this.slots[slot] = hash;
    this.slots[slot + 1] = arena.length;
    arena.copy(bytes, start, end);
    return this.size++;
  }

  private grow(): void {
    const old = this.slots;
    const slots = new Int32Array(old.length * 2);
    const mask = slots.length - 2;
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      let slot = (old[from] << 1) & mask;
      while (slots[slot + 1] !== 0) slot = (slot + 2) & mask;
      slots[slot] = old[from];
      slots[slot + 1] = old[from + 1];
    }
    this.slots = slots;
  }
}

/** No key begins another, so a stored key that starts with these bytes is this key. */
function startsWith(arena: Uint8Array, at: number, bytes: Uint8Array, start: number, end: number): boolean {
  for (let i = start; i < end; i++) if (arena[at + i - start] !== bytes[i]) return false;
  return true;
}
