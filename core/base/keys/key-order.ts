import { ByteWriter } from "../codec/bytes.ts";
import type { ClassRegistry } from "../codec/class-registry.ts";
import { compareByMethod } from "./instance-order.ts";
import { KeyEncoder } from "./key-encoder.ts";

export type Comparator<T> = (a: T, b: T) => number;

export function compareBytes(
  a: Uint8Array,
  aStart: number,
  aEnd: number,
  b: Uint8Array,
  bStart: number,
  bEnd: number,
): number {
  const shared = Math.min(aEnd - aStart, bEnd - bStart);
  for (let i = 0; i < shared; i++) {
    const difference = a[aStart + i] - b[bStart + i];
    if (difference !== 0) return difference;
  }
  return aEnd - aStart - (bEnd - bStart);
}

/** Compares values as a sort does, and gives 0 exactly for equal keys. To test only that, say it is not `forOrder`. */
export function naturalOrder(classes: ClassRegistry, forOrder = true): Comparator<unknown> {
  const encoder = new KeyEncoder(classes, forOrder);
  const both = new ByteWriter();
  return (a, b) => {
    if (typeof a === typeof b && (typeof a === "string" || typeof a === "number")) {
      if (a === b) return 0;
      if (a < (b as typeof a)) return -1;
      if (a > (b as typeof a)) return 1;
    }
    both.length = 0;
    encoder.write(both, a);
    const middle = both.length;
    encoder.write(both, b);
    return compareBytes(both.bytes, 0, middle, both.bytes, middle, both.length);
  };
}

/** `naturalOrder`, for actions that hold both values and so can ask a class's own method. */
export function rowOrder(classes: ClassRegistry): Comparator<unknown> {
  const natural = naturalOrder(classes);
  return (a, b) =>
    (typeof a === "object" && !classes.find(a ?? {})?.sortKey ? compareByMethod(a, b) : undefined) ?? natural(a, b);
}
