import type { DuckDBType, DuckDBValue } from "@duckdb/node-api";
import { type ColumnType, isList, withParts } from "../base/schema/types.ts";
import { DAY_NANOS, nanosOf } from "../files/formats/schema/exact.ts";
import { widen } from "../files/formats/schema/widening.ts";
import type { Duck } from "./database.ts";

/** The same type, with times that have no zone. Those are in UTC, and DuckDB compares them with any other. */
export function zoneless(type: ColumnType): ColumnType {
  return type === "timestamp" ? "timestamp_ntz" : withParts(type, zoneless);
}

/** A value as DuckDB binds it. The driver has checked that it is a `SqlValue` with one type. */
export function bindable(
  duck: Duck,
  value: unknown,
  type: ColumnType = widen("null", value),
): { value: DuckDBValue; type: DuckDBType } {
  // Functions such as round and repeat take no BIGINT, and a narrow integer widens wherever it must.
  const narrow = typeof value === "number" && (value | 0) === value;
  if (narrow) return { value, type: duck.INTEGER };
  const [duckType, convert] = bindingOf(duck, type);
  return { value: convert(value), type: duckType };
}

function bindingOf(duck: Duck, type: ColumnType): [DuckDBType, (value: unknown) => DuckDBValue] {
  const binding = <T>(duckType: DuckDBType, convert: (value: T) => DuckDBValue): ReturnType<typeof bindingOf> => [
    duckType,
    (value) => (value === null || value === undefined ? null : convert(value as T)),
  ];
  if (isList(type)) {
    const [itemType, item] = bindingOf(duck, type[0]);
    return binding(duck.LIST(itemType), (items: unknown[]) => duck.listValue(items.map(item)));
  }
  const micros = (time: unknown): bigint => (nanosOf(time) as bigint) / 1000n;
  switch (type) {
    case "null":
      return binding(duck.INTEGER, () => null);
    case "string":
      return binding(duck.VARCHAR, String);
    case "boolean":
      return binding(duck.BOOLEAN, Boolean);
    case "double":
      return binding(duck.DOUBLE, Number);
    case "binary":
      return binding(duck.BLOB, (bytes: Uint8Array) => duck.blobValue(bytes));
    case "date":
      return binding(duck.DATE, (time) => duck.dateValue(Number((nanosOf(time) as bigint) / DAY_NANOS)));
    case "timestamp":
      return binding(duck.TIMESTAMPTZ, (time) => duck.timestampTZValue(micros(time)));
    case "timestamp_ntz":
      return binding(duck.TIMESTAMP, (time) => duck.timestampValue(micros(time)));
    default:
      return binding(type === "long" ? duck.BIGINT : duck.HUGEINT, (whole: number | bigint) => BigInt(whole));
  }
}
