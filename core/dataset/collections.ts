import { expectArgument } from "../base/errors/arguments.ts";
import { KeyEncoder } from "../base/keys/key-encoder.ts";
import { batched } from "../base/streams/batching.ts";
import { estimateItems } from "../base/workspace/estimate.ts";
import { leafLayout } from "../engine/lineage/layout.ts";
import type { Operation } from "../engine/lineage/lineage.ts";
import type { Node } from "../engine/lineage/node.ts";
import { SourceNode } from "../engine/lineage/source-node.ts";
import { sliceOf } from "../engine/planning/sizing.ts";

const FINGERPRINTED_ROWS = 64;
const RANGE_BATCH = 1024;

/** Rows that the driver holds. They are never sent: each worker has them from its replay. */
export function collectionSource(operation: Operation, rows: unknown[], count: number): Node {
  const bytes = estimateItems(rows) / 2;
  const rowsOf = (partition: number): unknown[] => {
    const { start, end } = sliceOf(rows.length, count, partition);
    return rows.slice(start, end);
  };
  return new SourceNode<undefined>(operation, {
    detail: `${rows.length} rows in ${count}`,
    traits: glimpse(operation, rows),
    layout: (_, id) => leafLayout(id, count, bytes, () => undefined),
    held: rowsOf,
    read: ({ index }) => batched(rowsOf(index)),
  });
}

/** A few of the rows, so that a replay which made others is likely to be caught. */
function glimpse({ lineage }: Operation, rows: unknown[]): string[] {
  const encoder = new KeyEncoder(lineage.codec.classes);
  const step = Math.ceil(rows.length / FINGERPRINTED_ROWS);
  const seen: string[] = [];
  try {
    for (let i = rows.length - 1; i >= 0; i -= step) seen.push(encoder.identity(rows[i]));
  } catch {
    // Rows that cannot be encoded are fine as long as they stay in their task.
  }
  return seen;
}

export function rangeSource(operation: Operation, start: number, end: number, step: number, count: number): Node {
  for (const bound of [start, end]) expectArgument(Number.isSafeInteger(bound), "range", "whole numbers", bound);
  expectArgument(Number.isSafeInteger(step) && step !== 0, "range", "a whole step other than 0", step);
  const length = Math.max(Math.ceil((end - start) / step), 0);
  return new SourceNode<undefined>(operation, {
    detail: `${start} to ${end}${step === 1 ? "" : ` by ${step}`} in ${count}`,
    layout: (_, id) => leafLayout(id, count, length * 16, () => undefined),
    *read({ index }) {
      const slice = sliceOf(length, count, index);
      for (let from = slice.start; from < slice.end; from += RANGE_BATCH) {
        yield numbers(start + from * step, step, Math.min(RANGE_BATCH, slice.end - from));
      }
    },
  });
}

function numbers(first: number, step: number, count: number): number[] {
  const batch: number[] = [];
  for (let i = 0; i < count; i++) batch.push(first + i * step);
  return batch;
}

export function emptySource(operation: Operation): Node {
  const node = new SourceNode(operation, {
    detail: "",
    layout: (_, id) => leafLayout(id, 0, 0, () => undefined),
    read: () => [],
  });
  node.empty = true;
  return node;
}
