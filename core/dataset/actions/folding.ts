import type { Batches } from "../../base/streams/flow.ts";
import type { Operation } from "../../engine/lineage/lineage.ts";
import { ownerFor, withoutAdopting } from "../../engine/shuffle/owning.ts";
import type { Dataset } from "../dataset.ts";
import type { Merge, Widen } from "../types.ts";

/** No row yet, or the result so far. */
export type Maybe<T> = [] | [T];

export const widened = <T>(dataset: Dataset<T>): Dataset<Widen<T>> => dataset as Dataset<Widen<T>>;

export async function foldRows<T, Z>(batches: Batches<T>, zero: Z, add: (total: Z, row: T) => Z): Promise<Z> {
  let total = zero;
  for await (const rows of batches) for (let i = 0; i < rows.length; i++) total = add(total, rows[i]);
  return total;
}

export function adding<T>(fn: Merge<T>): (total: Maybe<T>, row: T) => Maybe<T> {
  return (total, row) => {
    if (total.length === 0) return [row];
    total[0] = fn(total[0], row);
    return total;
  };
}

/** `add`, safe for a function that changes its first argument. With a `reducer`, rows are of the total's own type. */
export function owning<Z, T>({ lineage }: Operation, add: (total: Z, row: T) => Z, reducer?: object): typeof add {
  if (!reducer) return withoutAdopting(lineage.codec.classes, add);
  const own = ownerFor(lineage.codec.classes, reducer);
  return own ? (total, row) => add(total, own(row)) : add;
}

export function merging<T>(fn: Merge<T>): (a: Maybe<T>, b: Maybe<T>) => Maybe<T> {
  return (a, b) => (b.length === 0 ? a : adding(fn)(a, b[0]));
}
