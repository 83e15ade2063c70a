import { describe } from "../../base/errors/describe.ts";
import { LambentError } from "../../base/errors/lambent-error.ts";

/** An integer, as a number where that is exact and else as a bigint, or a string. */
export type VertexId = number | bigint | string;

/** Ids in ascending order. A typed array holds them if they are all numbers. */
export type Ids = Float64Array | VertexId[];

const MAX_EXACT = BigInt(Number.MAX_SAFE_INTEGER);

/** The one form of an id that the engine works with, in which `===` is equality. */
export function canonical(id: unknown): VertexId {
  if (Number.isSafeInteger(id)) return (id as number) + 0;
  if (typeof id === "string") return id;
  if (typeof id === "bigint") return id >= -MAX_EXACT && id <= MAX_EXACT ? Number(id) : id;
  const remedy = Number.isInteger(id)
    ? "A number past 2^53 may have been rounded already: use a bigint."
    : "Use an integer or a string.";
  throw new LambentError("invalid", `${describe(id)} is not a vertex id. ${remedy}`);
}

/** The order of keys: integers by value, then strings. */
export function compareIds(a: VertexId, b: VertexId): number {
  if ((typeof a === "string") !== (typeof b === "string")) return typeof a === "string" ? 1 : -1;
  return a < b ? -1 : a > b ? 1 : 0;
}

/** The first position from `low` on whose id is not below `id`. */
export function lowerBound(ids: ArrayLike<VertexId>, id: VertexId, low = 0): number {
  let at = low;
  for (let high = ids.length; at < high; ) {
    const middle = (at + high) >>> 1;
    if (compareIds(ids[middle], id) < 0) at = middle + 1;
    else high = middle;
  }
  return at;
}

/** Finds ids among sorted ones, in constant time for as long as they are asked for in order. Answers -1 if absent. */
export function finderIn(ids: ArrayLike<VertexId>): (id: VertexId) => number {
  let next = 0;
  return (id) => {
    let at = next;
    for (const end = Math.min(at + 4, ids.length - 1); at < end && ids[at] !== id; ) at++;
    if (ids[at] !== id) at = lowerBound(ids, id);
    if (ids[at] !== id) return -1;
    next = Math.min(at + 1, ids.length - 1);
    return at;
  };
}

export function concatIds(lists: ArrayLike<VertexId>[]): Ids {
  if (!lists.every((list) => list instanceof Float64Array)) return lists.flatMap((list) => Array.from(list));
  const all = new Float64Array(lists.reduce((length, list) => length + list.length, 0));
  let at = 0;
  for (const list of lists) {
    all.set(list, at);
    at += list.length;
  }
  return all;
}

/** Sorts in place, and gives each id once. */
export function sortedDistinct(ids: Ids): Ids {
  if (ids instanceof Float64Array) ids.sort();
  else ids.sort(compareIds);
  let kept = 0;
  for (let i = 0; i < ids.length; i++) if (i === 0 || ids[i] !== ids[i - 1]) ids[kept++] = ids[i];
  return ids.slice(0, kept);
}

/** The ids of some sorted lists, sorted, each once. */
export function mergedIds(lists: Ids[]): Ids {
  if (lists.length === 0 || !lists.every((list) => list instanceof Float64Array))
    return sortedDistinct(concatIds(lists));
  if (lists.length === 1) return lists[0];
  const half = lists.length >> 1;
  return mergeNumbers(mergedIds(lists.slice(0, half)) as Float64Array, mergedIds(lists.slice(half)) as Float64Array);
}

function mergeNumbers(a: Float64Array, b: Float64Array): Float64Array {
  const merged = new Float64Array(a.length + b.length);
  let kept = 0;
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    const least = Math.min(i < a.length ? a[i] : Infinity, j < b.length ? b[j] : Infinity);
    merged[kept++] = least;
    if (i < a.length && a[i] === least) i++;
    if (j < b.length && b[j] === least) j++;
  }
  return merged.subarray(0, kept);
}

/** Ids as the user gave them: bigints, if that is what they all were. */
export function asGiven(ids: Ids, bigints: boolean): Ids {
  return bigints ? Array.from(ids as ArrayLike<VertexId>, (id) => (typeof id === "number" ? BigInt(id) : id)) : ids;
}
