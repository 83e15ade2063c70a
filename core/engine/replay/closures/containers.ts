/*
 * A package's object is not compared between processes, since it may fill caches as it is used. But one that holds the
 * user's data, as an index or a filter does, can be seen to change on the coordinator.
 */

import { builtInKind, FIELDS } from "./cells.ts";
import type { Cell } from "./findings.ts";
import type { Changes } from "./snapshot.ts";

const isCollection = (value: unknown): boolean => Array.isArray(value) || value instanceof Map || value instanceof Set;

/** The cells of packages' objects in which a collection has changed, or been replaced. */
export function refilled({ cells }: Changes): Cell[] {
  const found = cells.filter(([{ route, kind, target, contents }, now]) => {
    // Deeper ones are in a package's closures, where memoised functions keep their caches.
    if (route.depth !== 1) return false;
    if (kind === FIELDS)
      return contents.some((value, i) => value !== now[i] && isCollection(value) && isCollection(now[i]));
    // Such numbers are the state of a random generator.
    if (Array.isArray(target) && contents.length === now.length && contents.every((value) => typeof value === "number"))
      return false;
    return builtInKind(target) === kind && !(target instanceof Date || target instanceof RegExp);
  });
  return found.map(([cell]) => cell);
}
