/* An instance's fields seldom sort as it does: the digits of a decimal put 10 before 9. */

import type { Registration } from "../codec/class-registry.ts";
import { classNameOf } from "../codec/instances.ts";
import { LambentError } from "../errors/lambent-error.ts";

const COMPARE_METHODS = ["comparedTo", "compareTo", "compare", "cmp"];

const isMagnitude = (value: unknown): boolean =>
  typeof value === "number" || typeof value === "bigint" || value instanceof Date;

const NUMERAL = /^[-+]?\.?\d[\d.]*(e[-+]?\d+)?$/i;

/**
 * Its `sortKey`, or else the number that it has as its `valueOf`. Null for a mere record or name, which sorts as the
 * data that it is carried as. Undefined if it has an order of its own that this data would not give.
 */
export function sortKeyOf(instance: object, encoded: unknown, { sortKey }: Registration): unknown {
  if (sortKey) return sortKey(instance) ?? null;
  const hasValue = instance.valueOf !== Object.prototype.valueOf;
  try {
    if (hasValue && isMagnitude(instance.valueOf())) return instance.valueOf();
  } catch {
    // Some classes refuse to be coerced.
  }
  const hasOrder = hasValue || COMPARE_METHODS.some((name) => typeof Reflect.get(instance, name) === "function");
  return hasOrder || (typeof encoded === "string" && NUMERAL.test(encoded)) ? undefined : null;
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
    `A ${name} does not sort as the data that it is carried as. Sort by a number or a string that you make from it, give ` +
      `sc.registerClass(${name}, …) a sortKey, or give max, min, top or takeOrdered a comparator.`,
  );
}
