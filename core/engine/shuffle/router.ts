import { describe } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";
import { hashBytes, jvmHash } from "../../base/keys/hash.ts";
import { compareBytes } from "../../base/keys/key-order.ts";

/** Which partition holds which keys, as data that the coordinator can send to workers. */
export type Placement =
  | { kind: "hash"; count: number }
  /** By the user's partitioner, which the worker has from its replay. */
  | { kind: "custom"; count: number }
  /** Hashed into `buckets`; partition `i` holds those from `starts[i]` on. `id` is the dataset that chose them. */
  | { kind: "spread"; count: number; id: number; buckets: number; starts: number[] }
  /** Partition `i` holds the keys up to `bounds[i]`, counted from the other end if descending. */
  | { kind: "range"; count: number; id: number; bounds: Uint8Array[]; descending: boolean };

/** Puts keys in buckets. */
export interface Router {
  readonly buckets: number;
  /** Whether `route` looks at the key itself, and not just at its bytes. */
  readonly needsKey: boolean;
  route(key: unknown, bytes: Uint8Array, start: number, end: number): number;
}

export const ONE_BUCKET: Router = { buckets: 1, needsKey: false, route: () => 0 };

/** It differs from the hash table's seed, so that the keys of one partition do not crowd one end of that table. */
const SPREAD_SEED = 0x5bd1e995;

export function routerFor(placement: Placement, custom?: (key: unknown) => number): Router {
  const buckets = placement.count;
  switch (placement.kind) {
    case "hash":
      return {
        buckets,
        needsKey: true,
        route: (key, bytes, start, end) => modulo(jvmHash(key) ?? hashBytes(bytes, start, end, SPREAD_SEED), buckets),
      };
    case "custom":
      return { buckets, needsKey: true, route: (key) => checked(custom?.(key), key, buckets) };
    case "spread": {
      const owners = ownersOf(placement.starts, placement.buckets);
      return {
        buckets,
        needsKey: false,
        route: (_key, bytes, start, end) => owners[(hashBytes(bytes, start, end, SPREAD_SEED) >>> 1) % owners.length],
      };
    }
    case "range":
      return {
        buckets,
        needsKey: false,
        route(_key, bytes, start, end) {
          const rank = boundsBelow(placement.bounds, bytes, start, end);
          return placement.descending ? buckets - 1 - rank : rank;
        },
      };
  }
}

/** For each bucket, the partition that holds it. */
export function ownersOf(starts: readonly number[], buckets: number): Uint32Array {
  const owners = new Uint32Array(buckets);
  for (const [partition, start] of starts.entries()) owners.fill(partition, start, starts[partition + 1]);
  return owners;
}

export function modulo(value: number, count: number): number {
  return ((value % count) + count) % count;
}

function boundsBelow(bounds: Uint8Array[], bytes: Uint8Array, start: number, end: number): number {
  let low = 0;
  for (let high = bounds.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (compareBytes(bounds[middle], 0, bounds[middle].length, bytes, start, end) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

function checked(partition: number | undefined, key: unknown, count: number): number {
  if (partition !== undefined && Number.isInteger(partition) && partition >= 0 && partition < count)
    return partition | 0;
  throw new LambentError(
    "invalid",
    `getPartition(${describe(key)}) gave ${describe(partition)}. It must give a whole number from 0 to ${count - 1}.`,
  );
}

/** The placement whose partition `i` is the partitions of `fine` from `starts[i]` on. */
export function mergedPlacement(fine: Placement, starts: number[]): Placement {
  const count = starts.length;
  if (fine.kind === "spread") return { ...fine, count, starts };
  if (fine.kind !== "range") throw new Error(`A ${fine.kind} placement has a fixed count.`);
  const inner = starts.slice(1);
  const kept = fine.descending ? inner.map((start) => fine.count - start).reverse() : inner;
  return { ...fine, count, bounds: kept.map((rank) => fine.bounds[rank - 1]) };
}
