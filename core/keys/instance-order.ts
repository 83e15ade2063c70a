/* An instance's fields seldom sort as it does: the digits of a decimal put 10 before 9. So it needs a rule of its own. */

import type { Registration } from "../codec/class-registry.ts";
import { classNameOf } from "../codec/instances.ts";
import { LambentError } from "../errors/lambent-error.ts";

const COMPARE_METHODS = ["comparedTo", "compareTo", "compare", "cmp"];

const isMagnitude = (value: unknown): boolean =>
  typeof value === "number" || typeof value === "bigint" || value instanceof Date;

/** Its `sortKey`, or else the number that it has as its `valueOf` or is encoded as. Undefined if it has none of those. */
export function sortKeyOf(instance: object, encoded: unknown, { sortKey }: Registration): unknown {
  if (sortKey) return sortKey(instance) ?? null;
  try {
    const value = instance.valueOf();
    if (isMagnitude(value)) return value;
  } catch {
    // Some classes refuse to be coerced.
  }
  return isMagnitude(encoded) ? encoded : undefined;
}

/** By the class's own method, as decimals and versions have one. Undefined unless both are of such a class. */
export function compareByMethod(a: unknown, b: unknown): number | undefined {
  if (typeof a !== "object" || a === null || typeof b !== "object" || b === null || ArrayBuffer.isView(a))
    return undefined;
  const prototype = Object.getPrototypeOf(a);
  if (prototype === Array.prototype || prototype !== Object.getPrototypeOf(b)) return undefined;
  const name = COMPARE_METHODS.find((each) => typeof prototype?.[each] === "function");
  const order = name && prototype[name].call(a, b);
  return typeof order === "number" && !Number.isNaN(order) ? order : undefined;
}

export function hasNoOrder(instance: object): LambentError {
  const name = classNameOf(instance);
  return new LambentError(
    "invalid",
    `A ${name} has no order that Lambent can sort by. Sort by a number or a string that you make from it, give ` +
      `sc.registerClass(${name}, …) a sortKey, or give max, min, top or takeOrdered a comparator.`,
  );
}
