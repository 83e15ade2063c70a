import { isRecord } from "../codec/fields.ts";
import { expectArgument } from "../errors/arguments.ts";
import { describe } from "../errors/describe.ts";
import { LambentError } from "../errors/lambent-error.ts";

const PLAIN_TYPES = [
  "boolean",
  "int",
  "long",
  "float",
  "double",
  "string",
  "binary",
  "date",
  "timestamp",
  "timestamp_ns",
  "timestamp_ntz",
  "time",
  "uuid",
  "json",
  "null",
] as const;

export type ScalarType = (typeof PLAIN_TYPES)[number] | `decimal(${number},${number})`;

/** A type looks like its values: `["string"]` is a list, an object a struct, and a Map with one entry a map. */
export type ColumnType = ScalarType | readonly [ColumnType] | ReadonlyMap<ScalarType, ColumnType> | Schema;

/** The columns of a table, in order. Any value may be null. */
export interface Schema {
  readonly [column: string]: ColumnType;
}

/** As many as a spreadsheet has. */
export const MAX_COLUMNS = 16_384;
export const MAX_NESTING = 64;
export const MAX_PRECISION = 76;
export const WIDEST_INTEGER = "decimal(38,0)";

export const isList = (type: ColumnType): type is readonly [ColumnType] => Array.isArray(type);
export const isMap = (type: ColumnType): type is ReadonlyMap<ScalarType, ColumnType> => type instanceof Map;
export const isStruct = (type: ColumnType): type is Schema => typeof type === "object" && !isList(type) && !isMap(type);

export function entryOf(map: ReadonlyMap<ScalarType, ColumnType>): [key: ScalarType, value: ColumnType] {
  return [...map][0];
}

export function decimalOf(type: ColumnType): { precision: number; scale: number } | undefined {
  const match = typeof type === "string" && /^decimal\((\d+), ?(\d+)\)$/.exec(type);
  return match ? { precision: Number(match[1]), scale: Number(match[2]) } : undefined;
}

export function without(schema: Schema, names: readonly string[] = []): Schema {
  return Object.fromEntries(Object.entries(schema).filter(([name]) => !names.includes(name)));
}

export function nameOf(type: ColumnType): string {
  return typeof type === "string" ? type : isList(type) ? "list" : isMap(type) ? "map" : "struct";
}

/** The types directly inside a list, a map or a struct, under the names that Parquet gives them. */
export function partsOf(type: ColumnType): [name: string, type: ColumnType][] {
  if (typeof type === "string") return [];
  if (isList(type)) return [["element", type[0]]];
  return isMap(type) ? entryOf(type).map((part, side) => [side === 0 ? "key" : "value", part]) : Object.entries(type);
}

/** The same kind of type, with other parts. */
export function withParts(type: ColumnType, change: (part: ColumnType, name: string) => ColumnType): ColumnType {
  if (typeof type === "string") return type;
  const parts = partsOf(type).map(([name, part]) => [name, change(part, name)] as const);
  if (isList(type)) return [parts[0][1]];
  return isMap(type) ? new Map([[parts[0][1] as ScalarType, parts[1][1]]]) : Object.fromEntries(parts);
}

export function scalarsIn(type: ColumnType): ScalarType[] {
  return typeof type === "string" ? [type] : partsOf(type).flatMap(([, part]) => scalarsIn(part));
}

/** Refuses a schema of the user's that is not one. */
export function checkSchema(operator: string, schema: Schema | undefined): void {
  const expected = `column types among ${PLAIN_TYPES.join(", ")}, decimal(p,s), [type], { name: type } and Map`;
  const check = (type: ColumnType, depth: number): void => {
    expectArgument(depth <= MAX_NESTING, operator, `a schema nested at most ${MAX_NESTING} deep`, type);
    if (typeof type !== "object" || type === null) {
      const { precision = 0, scale = 0 } = decimalOf(type) ?? {};
      const known = (PLAIN_TYPES as readonly string[]).includes(type);
      expectArgument(
        known || (precision >= 1 && precision <= MAX_PRECISION && scale <= precision),
        operator,
        expected,
        type,
      );
      return;
    }
    const inner = isList(type) ? type : isMap(type) ? [...type].flat() : Object.values(type);
    const whole = isList(type) ? inner.length === 1 : !isMap(type) || (type.size === 1 && typeof inner[0] === "string");
    expectArgument(whole && !("_zod" in type), operator, expected, type);
    for (const each of inner) check(each, depth + 1);
  };
  if (schema === undefined) return;
  expectArgument(schema !== null && isStruct(schema), operator, 'columns such as { id: "long" }', schema);
  check(schema, 0);
}

export function expectRecord(row: unknown): asserts row is Record<string, unknown> {
  if (isRecord(row)) return;
  const remedy = "Name its columns first, as in map(([word, count]) => ({ word, count })).";
  throw new LambentError("invalid", `The rows of a table must be objects, and one is ${describe(row)}. ${remedy}`);
}
