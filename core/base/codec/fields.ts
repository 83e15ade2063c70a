/* Objects whose property names are users' data. */

import { RawJson } from "./raw-json.ts";

/** Whether a value is an object with fields, as a row of a table must be. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  const special = value instanceof Date || value instanceof Promise || value instanceof RawJson;
  return typeof value === "object" && value !== null && !special && !(Symbol.iterator in value);
}

/** A field of the object itself, so that a column named `constructor` is like any other. */
export function own<T>(object: { readonly [name: string]: T }, name: string): T | undefined {
  return Object.hasOwn(object, name) ? object[name] : undefined;
}

/** Like description, but `__proto__` too is just a name. */
export function setField(object: object, name: string, value: unknown): void {
  if (name !== "__proto__") (object as Record<string, unknown>)[name] = value;
  else Object.defineProperty(object, name, { value, enumerable: true, writable: true, configurable: true });
}

/** A field's name as the key of an object literal in generated code. Only in brackets is `__proto__` a field there. */
export function literalKey(name: string): string {
  return name === "__proto__" ? '["__proto__"]' : JSON.stringify(name);
}
