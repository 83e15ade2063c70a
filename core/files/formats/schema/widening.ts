import { own, setField } from "../../../base/codec/fields.ts";
import { asData } from "../../../base/codec/instances.ts";
import { RawJson } from "../../../base/codec/raw-json.ts";
import { describe } from "../../../base/errors/describe.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import {
  type ColumnType,
  decimalOf,
  entryOf,
  isList,
  isMap,
  isStruct,
  MAX_COLUMNS,
  MAX_NESTING,
  MAX_PRECISION,
  nameOf,
  type ScalarType,
  type Schema,
  WIDEST_INTEGER,
} from "../../../base/schema/types.ts";

/** A value or type that does not belong in its column. Its path is filled in as it is thrown outward. */
export class Misfit extends Error {
  readonly path: string[] = [];

  /** `clash` has the two types, if it is those that do not go together. */
  constructor(
    message: string,
    readonly clash: readonly ColumnType[] = [],
  ) {
    super(message);
  }

  static within(name: string, error: unknown): unknown {
    if (error instanceof Misfit) error.path.unshift(name);
    return error;
  }

  explain(remedy: (column: string) => string): LambentError {
    const [column = ""] = this.path;
    const place = this.path.slice(0, 8).join(".");
    return new LambentError("invalid", `The column "${place}" ${this.message}. ${remedy(column)}`);
  }
}

/** Each can hold the values of those before it. */
const LADDERS: ScalarType[][] = [
  ["int", "long", "decimal(20,0)", WIDEST_INTEGER, "double"],
  ["float", "double"],
  ["date", "timestamp", "timestamp_ns"],
];

/** The narrowest type that holds the values of both. */
export function mergeTypes(a: ColumnType, b: ColumnType): ColumnType {
  if (a === b || b === "null") return a;
  if (a === "null") return b;
  if (isList(a) && isList(b)) return [mergeTypes(a[0], b[0])];
  if (isMap(a) && isMap(b)) {
    const [[keyA, valueA], [keyB, valueB]] = [entryOf(a), entryOf(b)];
    return new Map([[mergeTypes(keyA, keyB) as ScalarType, mergeTypes(valueA, valueB)]]);
  }
  if (isStruct(a) && isStruct(b)) {
    const merged = { ...a };
    for (const [name, type] of Object.entries(b)) {
      try {
        setField(merged, name, mergeTypes(own(a, name) ?? "null", type));
      } catch (error) {
        throw Misfit.within(name, error);
      }
    }
    return checkWidth(merged);
  }
  const decimal = mergeDecimals(a, b);
  if (decimal) return decimal;
  const pair = [a, b].map((type) => (decimalOf(type)?.scale === 0 ? WIDEST_INTEGER : type) as ScalarType);
  const ladder = LADDERS.find((each) => pair.every((type) => each.includes(type)));
  if (ladder) return ladder[Math.max(...pair.map((type) => ladder.indexOf(type)))];
  if (pair.includes("float") && pair.some((type) => LADDERS[0].includes(type))) return "double";
  throw new Misfit(`holds both ${nameOf(a)} and ${nameOf(b)} values`, [a, b]);
}

/** Undefined for whole numbers of up to 38 digits, which have a ladder. */
function mergeDecimals(a: ColumnType, b: ColumnType): ScalarType | undefined {
  const [x, y] = [a, b].map((type) =>
    decimalOf(type === "int" ? "decimal(10,0)" : type === "long" ? "decimal(19,0)" : type),
  );
  if (!x || !y) return undefined;
  const scale = Math.max(x.scale, y.scale);
  const precision = Math.max(x.precision - x.scale, y.precision - y.scale) + scale;
  return (scale > 0 || precision > 38) && precision <= MAX_PRECISION ? `decimal(${precision},${scale})` : undefined;
}

/** `type`, or a wider one if that is needed to hold `value` too. */
export function widen(type: ColumnType, given: unknown, depth = 0): ColumnType {
  const value = asData(given);
  if (value === null || value === undefined) return type;
  if (value instanceof RawJson) return mergeTypes(type, "json");
  if (typeof value !== "object" || value instanceof Date || value instanceof Uint8Array) {
    return mergeTypes(type, scalarTypeOf(value));
  }
  if (depth > MAX_NESTING) throw new Misfit(`refers to itself, or is nested more than ${MAX_NESTING} levels deep`);
  if (value instanceof Promise) throw new Misfit("holds a promise, which mapAsync would await");
  if (value instanceof Map) {
    let [key, item]: ColumnType[] = entryOf(mergeTypes(type, new Map([["null", "null"]])) as Map<ScalarType, never>);
    for (const entry of value) [key, item] = [widen(key, entry[0], depth + 1), widen(item, entry[1], depth + 1)];
    if (typeof key !== "string") throw new Misfit("holds a Map whose keys are arrays or objects");
    return new Map([[key, item]]);
  }
  if (Symbol.iterator in value) {
    const list = isList(type) ? type : (mergeTypes(type, ["null"]) as readonly [ColumnType]);
    let [item] = list;
    for (const each of value as Iterable<unknown>) item = widen(item, each, depth + 1);
    return item === list[0] ? list : [item];
  }
  return widenFields(isStruct(type) ? type : (mergeTypes(type, {}) as Schema), value, depth);
}

/** Changes `struct` in place. Fields named in `settled` are not looked at. */
export function widenFields(struct: Schema, row: object, depth = 0, settled?: (name: string) => boolean): Schema {
  let grown = false;
  for (const name of Object.keys(row)) {
    const known = own(struct, name);
    try {
      const type = settled?.(name) ? "null" : widen(known ?? "null", row[name as keyof object], depth + 1);
      if (type !== known) setField(struct, name, type);
    } catch (error) {
      throw Misfit.within(name, error);
    }
    grown ||= known === undefined;
  }
  return grown ? checkWidth(struct) : struct;
}

function checkWidth(struct: Schema): Schema {
  if (Object.keys(struct).length <= MAX_COLUMNS) return struct;
  const problem = `The rows, or an object in them, have more than ${MAX_COLUMNS} different fields.`;
  throw new LambentError("limit", `${problem} Where the names are data, use a Map.`);
}

function scalarTypeOf(value: unknown): ScalarType {
  switch (typeof value) {
    case "string":
      return "string";
    case "boolean":
      return "boolean";
    case "number":
      return Number.isSafeInteger(value) ? "long" : "double";
    case "bigint":
      return BigInt.asIntN(64, value) === value ? "long" : WIDEST_INTEGER;
    case "object":
      return value instanceof Date ? "timestamp" : "binary";
    default:
      throw new Misfit(`holds ${describe(value)}, which is not data`);
  }
}
