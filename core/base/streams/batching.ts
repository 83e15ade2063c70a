import { estimateItems } from "../workspace/estimate.ts";
import { type Batches, type Flow, isSync, pipe } from "./flow.ts";

const MAX_BATCH_ROWS = 1024;
const BATCH_BYTES = 1 << 20;

/** Chooses how many rows to batch: many, unless they turn out to be large. */
export class BatchSizer {
  limit: number;
  private readonly most: number;

  constructor(most = MAX_BATCH_ROWS) {
    this.most = Math.min(most, MAX_BATCH_ROWS);
    this.limit = Math.min(most, 4);
  }

  /** Notes a finished batch, and answers the size for the next. */
  after(batch: unknown[]): number {
    const rowBytes = estimateItems(batch, 0, 2) / batch.length;
    this.limit = Math.max(1, Math.min(this.most, this.limit * 4, Math.floor(BATCH_BYTES / rowBytes)));
    return this.limit;
  }
}

/** Gathers rows into batches. A synchronous source stays so. `keep` gives what to batch for each row, as it comes. */
export function batched<T>(rows: Iterable<T>, most?: number): Iterable<T[]>;
export function batched<T>(rows: Flow<T>, most?: number, keep?: (row: T) => T): Batches<T>;
export function batched<T>(rows: Flow<T>, most?: number, keep?: (row: T) => T): Batches<T> {
  return rebatched(isSync(rows) ? [rows] : pipe(rows, (row) => [[row]]), most, keep);
}

/** The same rows, in batches whose sizes depend on the rows alone. */
export function rebatched<T>(runs: Flow<Iterable<T>>, most?: number, keep?: (row: T) => T): Batches<T> {
  const sizer = new BatchSizer(most);
  let rest: T[] = [];
  function* add(rows: Iterable<T>): Iterable<T[]> {
    let batch = rest;
    for (const row of rows) {
      if (batch.push(keep ? keep(row) : row) < sizer.limit) continue;
      sizer.after(batch);
      yield batch;
      batch = [];
    }
    rest = batch;
  }
  return pipe(runs, add, () => (rest.length > 0 ? [rest] : []));
}

/** The rows of batches, one by one. Leaving a loop early does not close it, so a later loop carries on. */
export function rowsOf<T>(batches: Iterable<T[]>): IterableIterator<T> {
  const source = batches[Symbol.iterator]();
  let batch: T[] = [];
  let at = 0;
  const rows: IterableIterator<T> = Object.create(ITERATOR_PROTOTYPE);
  rows.next = () => {
    while (at === batch.length) {
      const next = source.next();
      if (next.done) return { done: true, value: undefined };
      batch = next.value;
      at = 0;
    }
    return { done: false, value: batch[at++] };
  };
  return rows;
}

/** Brings `Symbol.iterator`, and the iterator helpers on Node versions that have them. */
const ITERATOR_PROTOTYPE = Object.getPrototypeOf(Object.getPrototypeOf([][Symbol.iterator]()));
