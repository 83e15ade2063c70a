import { inspect } from "node:util";
import { ByteWriter } from "../../base/codec/bytes.ts";
import { LongSequence } from "../../base/codec/kinds.ts";
import { compareBytes } from "../../base/keys/key-order.ts";
import type { Workspace } from "../../base/workspace/workspace.ts";
import type { KeyedRow, RowCursor } from "./keyed-row.ts";
import type { Sorter } from "./sorter.ts";
import { SpillRun } from "./spill-runs.ts";

/** A key, then its values from each side: an array, or a sequence on disk if they are too many. */
export type Group = [key: unknown, ...sides: (unknown[] | LongSequence<unknown>)[]];

const BATCH_WEIGHT = 256 * 1024;

/** Roughly the heap that a row's value takes once decoded. */
export function weightOf(row: KeyedRow): number {
  return 32 + 3 * (row.valueEnd - row.valueStart);
}

/** Walks sorted rows a key at a time. */
export class KeyScanner {
  /** The row not yet consumed. */
  row: KeyedRow | undefined;
  private readonly key = new ByteWriter();

  constructor(private readonly cursor: RowCursor) {
    this.row = cursor.next();
  }

  /** Starts on the key of `row`, and answers that key. */
  begin(row: KeyedRow): unknown {
    this.mark(row);
    return row.key();
  }

  /** Moves past all the rows with the key of `row`, and decodes none. */
  skip(row: KeyedRow): void {
    this.mark(row);
    while (this.advance());
  }

  private mark(row: KeyedRow): void {
    this.key.length = 0;
    this.key.copy(row.input.bytes, row.keyStart, row.keyEnd);
  }

  /** Moves on, and answers the next row if it has the same key. */
  advance(): KeyedRow | undefined {
    const row = this.cursor.next();
    this.row = row;
    const { bytes, length } = this.key;
    if (!row || row.keyEnd - row.keyStart !== length) return undefined;
    return compareBytes(row.input.bytes, row.keyStart, row.keyEnd, bytes, 0, length) === 0 ? row : undefined;
  }
}

/** The groups of a sorter that was given its sides in order. With `needsFirst`, only those that the first side is in. */
export function* groupsOf(sorter: Sorter, sides: number, space: Workspace, needsFirst = false): Iterable<Group[]> {
  const scanner = new KeyScanner(sorter.sorted());
  const heaviest = space.budget.transfer / 2;
  let batch: Group[] = [];
  let batchWeight = 0;
  while (scanner.row) {
    let row: KeyedRow | undefined = scanner.row;
    if (needsFirst && row.origin.side > 0) {
      scanner.skip(row);
      continue;
    }
    const group = new Array(1 + sides) as Group;
    group[0] = scanner.begin(row);
    for (let side = 0; side < sides; side++) {
      let values: unknown[] = [];
      let weight = 0;
      for (; row?.origin.side === side && weight < heaviest; row = scanner.advance()) {
        // Most groups have one value, and a push would take room for seventeen.
        if (weight === 0) values = [row.value()];
        else values.push(row.value());
        weight += weightOf(row);
      }
      batchWeight += weight + 64;
      if (row?.origin.side === side) {
        const spilled = new SpilledGroup(values, new SpillRun(space.scratch, sorter.origins));
        for (; row?.origin.side === side; row = scanner.advance()) spilled.add(row);
        group[1 + side] = spilled.close();
      } else {
        group[1 + side] = values;
      }
    }
    batch.push(group);
    if (batchWeight < BATCH_WEIGHT) continue;
    yield batch;
    batch = [];
    batchWeight = 0;
  }
  if (batch.length > 0) yield batch;
}

/** Values that start in memory and go on in the spill file. They can be read any number of times during the task. */
class SpilledGroup extends LongSequence<unknown> {
  length: number;
  // A `#` field, so that the estimate of a row's size does not follow it into the task's objects.
  readonly #tail: SpillRun;

  constructor(
    private readonly head: unknown[],
    tail: SpillRun,
  ) {
    super();
    this.length = head.length;
    this.#tail = tail;
  }

  add(row: KeyedRow): void {
    this.#tail.add(row, false);
    this.length++;
  }

  close(): this {
    this.#tail.close();
    return this;
  }

  [Symbol.iterator](): Iterator<unknown> {
    const { head } = this;
    const tail = this.#tail.cursor();
    let at = 0;
    return {
      next() {
        if (at < head.length) return { done: false, value: head[at++] };
        const row = tail.next();
        return row ? { done: false, value: row.value() } : { done: true, value: undefined };
      },
    };
  }

  [inspect.custom](): string {
    return `[a group of ${this.length} values]`;
  }
}
