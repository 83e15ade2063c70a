import { mix } from "../../base/keys/hash.ts";

/** How many slots are fetched ahead at a time. */
const WARM_IDS = 128;

function homeOf(id: number, length: number): number {
  return (mix((id | 0) ^ Math.imul((id * 2 ** -32) | 0, 0x9e3779b1)) << 1) & (length - 2);
}

/** Numbers whole numbers 0, 1, 2… in the order first seen. A Map is several times slower, and stops at 2^24. */
export class IdTable {
  size = 0;
  /** Two numbers a slot: the id, and one more than its number (0 for an empty slot). */
  private slots = new Float64Array(2 * 1024);
  private readonly homes = new Int32Array(WARM_IDS);
  /** Keeps the compiler from dropping the loads that warm the cache. */
  protected warmed = 0;

  /** The number of `id`, or -1. */
  find(id: number): number {
    return this.slots[this.slotOf(id) + 1] - 1;
  }

  /** The number of `id`, which is `fresh` if the table did not have it. */
  add(id: number, fresh = this.size): number {
    const slot = this.slotOf(id);
    const { slots } = this;
    if (slots[slot + 1] !== 0) return (slots[slot + 1] - 1) | 0;
    slots[slot] = id;
    slots[slot + 1] = fresh + 1;
    if (++this.size * 3 > slots.length) this.grow();
    return fresh;
  }

  /** Fills `numbers` with that of each id. A new id is appended to `known`, and its number is its place there. */
  addAll(ids: Float64Array, known: unknown[], numbers: Int32Array): void {
    for (let from = 0; from < ids.length; from += WARM_IDS) {
      const to = Math.min(from + WARM_IDS, ids.length);
      while ((this.size + WARM_IDS) * 3 > this.slots.length) this.grow();
      this.warm(ids, from, to);
      const { slots, homes } = this;
      const mask = slots.length - 2;
      for (let i = from; i < to; i++) {
        const id = ids[i];
        let slot = homes[i - from];
        while (slots[slot] !== id && slots[slot + 1] !== 0) slot = (slot + 2) & mask;
        if (slots[slot + 1] === 0) {
          slots[slot] = id;
          slots[slot + 1] = known.push(id);
          this.size++;
        }
        numbers[i] = (slots[slot + 1] | 0) - 1;
      }
    }
  }

  /** Touches the ids' slots in a loop with no branches, so that the cache misses of the next lookups overlap. */
  private warm(ids: Float64Array, from: number, to: number): void {
    const { slots, homes } = this;
    for (let i = from; i < to; i++) homes[i - from] = homeOf(ids[i], slots.length);
    let sum = 0;
    for (let i = 0; i < to - from; i++) sum += slots[homes[i]];
    this.warmed = sum;
  }

  private slotOf(id: number): number {
    const { slots } = this;
    const mask = slots.length - 2;
    let slot = homeOf(id, slots.length);
    while (slots[slot] !== id && slots[slot + 1] !== 0) slot = (slot + 2) & mask;
    return slot;
  }

  private grow(): void {
    const old = this.slots;
    this.slots = new Float64Array(old.length * 2);
    for (let from = 0; from < old.length; from += 2) {
      if (old[from + 1] === 0) continue;
      const slot = this.slotOf(old[from]);
      this.slots[slot] = old[from];
      this.slots[slot + 1] = old[from + 1];
    }
  }
}

/** Replaces vertices by small numbers of their own, in place, and answers the vertex that has each. */
export function numberAfresh(lists: Int32Array[]): Int32Array {
  const table = new IdTable();
  const known: number[] = [];
  const batch = new Float64Array(8 * WARM_IDS);
  for (const vertices of lists) {
    for (let at = 0; at < vertices.length; at += batch.length) {
      const some = vertices.subarray(at, at + batch.length);
      batch.set(some);
      table.addAll(batch.subarray(0, some.length), known, some);
    }
  }
  return new Int32Array(known);
}
