/* Instances of classes, where a format has only data. */

import { types } from "node:util";
import { describe } from "../errors/describe.ts";
import { LambentError } from "../errors/lambent-error.ts";
import { setField } from "./fields.ts";
import { kindOf, MAX_DEPTH, tooDeep } from "./kinds.ts";
import { RawJson } from "./raw-json.ts";

const PRIVATE_FIELD = /^\s*(static\s+)?#[\w$]+\s*[=;]/m;
const withPrivateFields = new WeakMap<object, boolean>();

/** Whether a class, or one that it extends, declares a `#field`. */
export function hasPrivateFields(type: object): boolean {
  let known = withPrivateFields.get(type);
  if (known === undefined) {
    const base = Object.getPrototypeOf(type);
    known = PRIVATE_FIELD.test(Function.prototype.toString.call(type));
    known ||= typeof base === "function" && hasPrivateFields(base);
    withPrivateFields.set(type, known);
  }
  return known;
}

export function classNameOf(instance: object): string {
  return Object.getPrototypeOf(instance)?.constructor?.name || "object";
}

/**
 * What is saved in place of a value: the result of its `toJSON`, if it has one. Dates and bytes are data as they are.
 * If it is `strict`, an instance whose fields do not hold all its state is refused.
 */
export function asData(value: unknown, strict = true): unknown {
  if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
  const { toJSON } = value as { toJSON?: unknown };
  const isPlain = Object.getPrototypeOf(value) === Object.prototype;
  if (typeof toJSON !== "function") return isPlain || !strict ? value : withAllItsState(value);
  if (value instanceof Date || ArrayBuffer.isView(value) || kindOf(value) === "sequence") return value;
  return toJSON.call(value, "");
}

function withAllItsState(value: object): unknown {
  if (types.isBoxedPrimitive(value)) return value.valueOf();
  if (kindOf(value) !== "instance" || Symbol.iterator in value || value instanceof Promise) return value;
  const type = Object.getPrototypeOf(value).constructor;
  const isHidden = value instanceof Error || (typeof type === "function" && hasPrivateFields(type));
  const isBuiltIn = Object.prototype.toString.call(value) !== "[object Object]" && Object.keys(value).length === 0;
  if (!isHidden && !isBuiltIn) return value;
  const name = classNameOf(value);
  throw new LambentError(
    "invalid",
    `${describe(value)} cannot be saved as data: ${name} has no toJSON, and its fields do not hold all of its state. ` +
      "Map it to a string or a plain object first.",
  );
}

/** `asData` at every depth, with plain objects and arrays for what is left of classes. It copies only what it changes. */
export function asPlainData(given: unknown, depth = 0): unknown {
  const value = asData(given);
  if (typeof value !== "object" || value === null) return value;
  if (depth > MAX_DEPTH) throw tooDeep();
  const inner = (item: unknown): unknown => asPlainData(item, depth + 1);
  if (Array.isArray(value)) return value.some(isObject) ? value.map(inner) : value;
  if (value instanceof Date || ArrayBuffer.isView(value) || value instanceof Promise || value instanceof RawJson)
    return value;
  if (value instanceof Map) return new Map(Array.from(value, ([key, item]) => [inner(key), inner(item)]));
  if (Symbol.iterator in value) return Array.from(value as Iterable<unknown>, inner);
  let plain = Object.getPrototypeOf(value) === Object.prototype ? value : { ...value };
  for (const name in plain) {
    const field = plain[name as keyof object];
    const data = isObject(field) ? inner(field) : field;
    if (data === field || Number.isNaN(field)) continue;
    if (plain === value) plain = { ...value };
    setField(plain, name, data);
  }
  return plain;
}

const isObject = (value: unknown): boolean => typeof value === "object" && value !== null;
