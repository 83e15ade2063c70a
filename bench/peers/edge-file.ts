import { createReadStream } from "node:fs";

/** Vertices are numbered in the order in which they are met. */
export interface Edges {
  ids: Float64Array;
  src: Int32Array;
  dst: Int32Array;
}

/** Numbers ids with a hash table that has open addressing. A slot holds an id, and one more than its number. */
class Numbering {
  readonly ids: number[] = [];
  private slots = new Float64Array(1 << 16);

  numberOf(id: number): number {
    const slot = this.slotOf(id);
    if (this.slots[slot + 1] !== 0) return this.slots[slot + 1] - 1;
    this.slots[slot] = id;
    this.slots[slot + 1] = this.ids.push(id);
    if (this.ids.length * 4 > this.slots.length) this.grow();
    return this.ids.length - 1;
  }

  private slotOf(id: number): number {
    const { slots } = this;
    const mask = slots.length - 2;
    let slot = Math.imul(id ^ (id / 2 ** 32), 0x9e3779b1) >>> Math.clz32(mask);
    for (slot &= mask; slots[slot + 1] !== 0 && slots[slot] !== id; ) slot = (slot + 2) & mask;
    return slot;
  }

  private grow(): void {
    this.slots = new Float64Array(this.slots.length * 2);
    for (const [number, id] of this.ids.entries()) this.slots.set([id, number + 1], this.slotOf(id));
  }
}

/** For a file of two ids to a line, with one space between them and a line break after. */
export async function readEdges(file: string): Promise<Edges> {
  const numbering = new Numbering();
  let ends = new Int32Array(1 << 20);
  let [count, unfinished] = [0, 0];
  const parse = (bytes: Uint8Array): void => {
    let id = unfinished;
    for (let at = 0; at < bytes.length; at++) {
      if (bytes[at] >= 48) {
        id = id * 10 + (bytes[at] - 48);
      } else {
        ends[count++] = numbering.numberOf(id);
        id = 0;
      }
    }
    unfinished = id;
  };
  for await (const bytes of createReadStream(file, { highWaterMark: 1 << 20 })) {
    if (count + bytes.length > ends.length) {
      const held = ends;
      ends = new Int32Array(2 * ends.length);
      ends.set(held);
    }
    parse(bytes);
  }
  const [src, dst] = [new Int32Array(count / 2), new Int32Array(count / 2)];
  for (let edge = 0; edge < src.length; edge++) {
    src[edge] = ends[2 * edge];
    dst[edge] = ends[2 * edge + 1];
  }
  return { ids: Float64Array.from(numbering.ids), src, dst };
}
