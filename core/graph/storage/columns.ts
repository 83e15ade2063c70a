import type { Batches } from "../../base/streams/flow.ts";

/** One value for each vertex, edge or message. */
export type Column<T = unknown> = T[] | Float64Array | Int32Array;

/** An empty column of the same kind as `like`. */
export function columnLike<C extends Column>(like: C, length: number): C {
  if (!Array.isArray(like)) return new (like.constructor as Int32ArrayConstructor)(length) as C;
  // Filled with one of its values, so that V8 keeps an array of numbers unboxed.
  return new Array(length).fill(like[0]) as C;
}

/** A run of values, which for a typed array is not a copy. */
export function partOf(column: Column, from: number, to: number): Column {
  return Array.isArray(column) ? column.slice(from, to) : column.subarray(from, to);
}

/** The values at some positions. */
export function gather<C extends Column>(column: C, positions: Int32Array): C {
  const picked = columnLike(column, positions.length);
  for (let i = 0; i < positions.length; i++) picked[i] = column[positions[i]];
  return picked;
}

/** `gather` for numberings, into an array that is there already. Kept apart so that its loop sees one kind of array. */
export function renumber(old: Int32Array, numbers: Int32Array, into: Int32Array): Int32Array {
  for (let i = 0; i < old.length; i++) into[i] = numbers[old[i]];
  return into;
}

/** For each number, its place in `order`, which has each once. */
export function ranksIn(order: Int32Array): Int32Array {
  const ranks = new Int32Array(order.length);
  for (let rank = 0; rank < order.length; rank++) ranks[order[rank]] = rank;
  return ranks;
}

/** Fills a column of known length: a typed array, unless a value turns out not to be a number. */
export class ColumnBuilder {
  column: Column;
  private filled = 0;

  constructor(length: number) {
    this.column = new Float64Array(length);
  }

  async addAll(batches: Batches<unknown>): Promise<this> {
    for await (const rows of batches) this.add(rows);
    return this;
  }

  private add(rows: unknown[]): void {
    if (!Array.isArray(this.column) && rows.some((row) => typeof row !== "number")) {
      this.column = Array.from(this.column.subarray(0, this.filled));
    }
    const { column, filled } = this;
    for (let i = 0; i < rows.length; i++) column[filled + i] = rows[i];
    this.filled += rows.length;
  }
}

/** A list of 32-bit integers that grows. */
export class IntList {
  length = 0;
  private items = new Int32Array(256);

  push(value: number): void {
    if (this.length === this.items.length) this.grow(1);
    this.items[this.length++] = value;
  }

  /** Appends `count` items, and answers them for the caller to fill in. */
  extend(count: number): Int32Array {
    if (this.length + count > this.items.length) this.grow(count);
    this.length += count;
    return this.items.subarray(this.length - count, this.length);
  }

  /** Without a copy: valid until the next change. */
  view(): Int32Array {
    return this.items.subarray(0, this.length);
  }

  private grow(count: number): void {
    const grown = new Int32Array(Math.max(this.items.length * 2, this.length + count));
    grown.set(this.items);
    this.items = grown;
  }
}

/** `first`, `first + 1` and so on. */
export function counting(length: number, first = 0): Int32Array {
  const numbers = new Int32Array(length);
  for (let i = 0; i < length; i++) numbers[i] = first + i;
  return numbers;
}

/** Items by their group: those of group `g` are at `order[starts[g]]` up to `order[starts[g + 1]]`. */
export interface Grouping {
  starts: Int32Array;
  order: Int32Array;
}

/** A stable counting sort of the positions of `groups`, whose values are below `count`. */
export function groupPositions(groups: Int32Array, count: number): Grouping {
  const starts = new Int32Array(count + 2);
  for (let i = 0; i < groups.length; i++) starts[groups[i] + 2]++;
  for (let group = 2; group < starts.length; group++) starts[group] += starts[group - 1];
  const order = new Int32Array(groups.length);
  for (let i = 0; i < groups.length; i++) order[starts[groups[i] + 1]++] = i;
  return { starts: starts.subarray(0, count + 1), order };
}
