/*
 * A cell is a place in which a value keeps state that can change: its fields, its entries or its bytes. Each kind of
 * cell says how to read that state and how to restore it.
 */

import { types } from "node:util";
import { bytesOf } from "../../../base/codec/kinds.ts";
import { privateFieldsOf } from "./internals.ts";

export interface CellKind<Target = never> {
  read(target: Target): unknown[];
  /** Left out where the state cannot be put back. Entries for which `stays` is true are left as they are. */
  write?(target: Target, contents: unknown[], stays: (value: unknown) => boolean): void;
  /** Its contents are keys and values, in turn. */
  keyed?: boolean;
}

function* entriesOf(contents: unknown[]): Iterable<[unknown, unknown]> {
  for (let i = 0; i < contents.length; i += 2) yield [contents[i], contents[i + 1]];
}

/** For an accessor property this gives the getter itself, and never calls it. */
function ownValue(target: object, key: string | symbol): unknown {
  const found = Object.getOwnPropertyDescriptor(target, key);
  return found?.get ?? found?.value;
}

export const FIELDS: CellKind<object> = {
  keyed: true,
  read(target) {
    const contents: unknown[] = [];
    const keys = typeof target === "function" ? Object.keys(target) : Reflect.ownKeys(target);
    // An error's `stack` is left out: reading it would format it, and it names files that differ between processes.
    for (const key of keys)
      if (key !== "stack" || !(target instanceof Error)) contents.push(key, ownValue(target, key));
    return contents;
  },
  write(target, contents, stays) {
    const wanted = new Map(entriesOf(contents) as Iterable<[string, unknown]>);
    for (const [key, value] of entriesOf(FIELDS.read(target)) as Iterable<[string, unknown]>) {
      if (stays(value)) wanted.delete(key);
      else if (!wanted.has(key)) Reflect.deleteProperty(target, key);
    }
    for (const [key, value] of wanted) setOwn(target, key, value);
  },
};

function setOwn(target: object, key: string, value: unknown): void {
  const fresh = { writable: true, enumerable: true, configurable: true };
  if (!Object.hasOwn(target, key)) Reflect.defineProperty(target, key, { ...fresh, value });
  else if (!Object.is(ownValue(target, key), value)) Reflect.defineProperty(target, key, { value });
}

/** One property, for a function that uses no other of its object's. */
export const PROPERTY: CellKind<{ holder: object; key: string }> = {
  keyed: true,
  read: ({ holder, key }) => (Object.hasOwn(holder, key) ? [key, ownValue(holder, key)] : []),
  write({ holder, key }, contents) {
    if (contents.length === 0) Reflect.deleteProperty(holder, key);
    else setOwn(holder, key, contents[1]);
  },
};

export const PRIVATE: CellKind<object> = { keyed: true, read: (instance) => [...privateFieldsOf(instance)].flat() };

const ITEMS: CellKind<unknown[]> = {
  read: (items) => [...Array.prototype.values.call(items)],
  write(items, contents) {
    items.length = contents.length;
    for (let i = 0; i < contents.length; i++) items[i] = contents[i];
  },
};

const MAP: CellKind<Map<unknown, unknown>> = {
  keyed: true,
  read(map) {
    const contents: unknown[] = [];
    Map.prototype.forEach.call(map, (value, key) => contents.push(key, value));
    return contents;
  },
  write(map, contents, stays) {
    const staying = [...entriesOf(MAP.read(map))].filter(([, value]) => stays(value));
    Map.prototype.clear.call(map);
    for (const [key, value] of [...entriesOf(contents), ...staying]) Map.prototype.set.call(map, key, value);
  },
};

const SET: CellKind<Set<unknown>> = {
  read: (set) => [...Set.prototype.values.call(set)],
  write(set, contents) {
    Set.prototype.clear.call(set);
    for (const member of contents) Set.prototype.add.call(set, member);
  },
};

const DATE: CellKind<Date> = {
  read: (date) => [Date.prototype.getTime.call(date)],
  write: (date, [time]) => void Date.prototype.setTime.call(date, time as number),
};

const PATTERN: CellKind<RegExp> = {
  read: (pattern) => [String(pattern), pattern.lastIndex],
  write: (pattern, [, lastIndex]) => void Reflect.set(pattern, "lastIndex", lastIndex),
};

/** Its contents are one view of the bytes, which whoever keeps them must copy. */
export const BYTES: CellKind<ArrayBufferView | ArrayBuffer> = {
  read: (target) => [target.byteLength === 0 ? new Uint8Array(0) : viewOf(target)],
  write: (target, [bytes]) => viewOf(target).set(bytes as Uint8Array),
};

const viewOf = (target: ArrayBufferView | ArrayBuffer): Uint8Array =>
  ArrayBuffer.isView(target) ? bytesOf(target) : new Uint8Array(target);

/** The printed form of an object whose state is hidden, such as a URL. */
export const APPEARANCE: CellKind<object> = {
  read(target) {
    try {
      const hasItems = !("toJSON" in target) && Symbol.iterator in target;
      return [JSON.stringify(hasItems ? [...(target as Iterable<unknown>)] : target)];
    } catch {
      return [];
    }
  },
};

/** How a built-in collection or value keeps its state. Undefined for an object that has only fields. */
export function builtInKind(value: object): CellKind | undefined {
  if (Array.isArray(value)) return ITEMS;
  if (Object.getPrototypeOf(value) === Object.prototype) return undefined;
  if (ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value)) return BYTES;
  if (types.isMap(value)) return MAP;
  if (types.isSet(value)) return SET;
  if (types.isDate(value)) return DATE;
  return types.isRegExp(value) ? PATTERN : undefined;
}
