import { describe } from "../errors/describe.ts";
import { LambentError } from "../errors/lambent-error.ts";
import { BUFFER, TYPED_ARRAYS } from "./tags.ts";

/** Deeper than real data, and shallow enough to report a cycle before the stack overflows. */
export const MAX_DEPTH = 500;

/** A group may be any size while it is iterated, but a row has to fit in memory. */
export const MAX_GROUP_BYTES = 64 << 20;

const DATE_PROTOTYPE = Date.prototype;
const TYPED_KINDS = new Map<object, number>([
  ...TYPED_ARRAYS.map((type, kind): [object, number] => [type.prototype, kind]),
  [Buffer.prototype, BUFFER],
]);

/** A sequence too long for memory. It travels as an array. */
export abstract class LongSequence<T> implements Iterable<T> {
  abstract readonly length: number;
  abstract [Symbol.iterator](): Iterator<T>;

  toJSON(): T[] {
    return [...this];
  }
}

type ObjectKind = "plain" | "bare" | "date" | "map" | "set" | "typed" | "sequence" | "instance";

/** Goes by exact prototype, so that a subclass of Map is never taken for a Map and stripped of its methods. */
export function kindOf(value: object): ObjectKind {
  const prototype = Object.getPrototypeOf(value);
  if (prototype === Object.prototype) return "plain";
  if (prototype === null) return "bare";
  if (prototype === DATE_PROTOTYPE) return "date";
  if (prototype === Map.prototype) return "map";
  if (prototype === Set.prototype) return "set";
  if (TYPED_KINDS.has(prototype)) return "typed";
  return value instanceof LongSequence ? "sequence" : "instance";
}

export function typedKindOf(value: object): number {
  return TYPED_KINDS.get(Object.getPrototypeOf(value)) as number;
}

export function bytesOf(view: ArrayBufferView): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset, view.byteLength);
}

export function cannotTravel(value: unknown): LambentError {
  let remedy = "Only data can: leave it out, or replace it with a name to look it up by.";
  if (value instanceof Promise) {
    remedy = "Use mapAsync, or do asynchronous work in mapPartitions.";
  } else if (typeof value === "object" && value !== null) {
    remedy =
      Symbol.iterator in value && "next" in value
        ? "Turn it into an array with [...value]."
        : `Call sc.registerClass(${value.constructor?.name}) before the action, or use a plain object.`;
  }
  return new LambentError("invalid", `${describe(value)} cannot be sent between workers. ${remedy}`);
}

export function tooDeep(): LambentError {
  return new LambentError(
    "limit",
    `A value refers to itself, or is nested more than ${MAX_DEPTH} levels deep. Flatten it, or link its parts by id.`,
  );
}

export function groupTooLarge(values: number): LambentError {
  return new LambentError(
    "limit",
    `A group of ${values} values is too large to travel as one row. Reduce it with mapValues, or spread it with flatMapValues.`,
  );
}
