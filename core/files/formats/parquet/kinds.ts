import type { LeafType } from "./shapes.ts";

/** What the values of a leaf column mean, whichever of Parquet's two sets of marks says so. */
export type Kind =
  | { name: "decimal"; precision: number; scale: number }
  | { name: "timestamp" | "time"; nanos: bigint; utc: boolean }
  | { name: "integer"; bits: number; signed: boolean }
  | { name: (typeof NAMES)[keyof typeof NAMES] | "binary" };

const NANOS = { MILLIS: 1_000_000n, MICROS: 1000n, NANOS: 1n };
const NAMES = {
  NULL: "null",
  DATE: "date",
  FLOAT16: "float16",
  UUID: "uuid",
  JSON: "json",
  INTERVAL: "interval",
  STRING: "text",
  UTF8: "text",
  ENUM: "text",
  INT96: "int96",
  BOOLEAN: "boolean",
  FLOAT: "float",
  DOUBLE: "double",
} as const;

export function kindOf(leaf: LeafType): Kind {
  const { type = "", logical_type: logical, converted_type: converted = "" } = leaf;
  const mark = logical?.type ?? converted;
  if (mark === "DECIMAL") {
    const { precision = 38, scale = 0 } = logical?.type === "DECIMAL" ? logical : leaf;
    if (scale < 0 || scale > 1000) throw new Error(`a decimal has the scale ${scale}`);
    return { name: "decimal", precision, scale };
  }
  if (mark.startsWith("TIME")) {
    const older = { unit: converted.endsWith("MILLIS") ? "MILLIS" : "MICROS", isAdjustedToUTC: true } as const;
    const { unit, isAdjustedToUTC: utc } = logical && "unit" in logical ? logical : older;
    return { name: mark.startsWith("TIMESTAMP") ? "timestamp" : "time", nanos: NANOS[unit], utc };
  }
  const name = NAMES[mark as keyof typeof NAMES] ?? NAMES[type as keyof typeof NAMES];
  if (name || !type.startsWith("INT")) return { name: name ?? "binary" };
  if (logical?.type === "INTEGER") return { name: "integer", bits: logical.bitWidth, signed: logical.isSigned };
  return { name: "integer", bits: Number(/\d+$/.exec(converted || type)), signed: !converted.startsWith("UINT") };
}
