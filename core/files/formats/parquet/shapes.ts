import type { KeyValue, SchemaElement } from "hyparquet/src/types.js";
import { toJson } from "../../../base/codec/json.ts";
import type { Schema } from "../../../base/schema/types.ts";

export type LeafType = Omit<SchemaElement, "name" | "repetition_type" | "num_children" | "field_id">;

/** What a file says of a column beyond its `ColumnType`, such as that a string is a UUID. A copy is stored the same way. */
export interface Shape {
  required?: boolean;
  /** Left out, the column's type decides. */
  leaf?: LeafType;
  /** By the names of a struct's fields. A list has "element", and a map "key" and "value". */
  parts?: Shapes;
  variant?: boolean;
}

export type Shapes = ReadonlyMap<string, Shape>;

/** The columns of one file, or of several that are alike. */
export interface FileColumns {
  schema: Schema;
  shapes: Shapes;
  metadata: KeyValue[];
}

/** All that a writer needs to know of a file before its first row. */
export type Target = Pick<FileColumns, "schema"> & Partial<FileColumns>;

export function timestampLeaf(unit: "MILLIS" | "MICROS" | "NANOS", isAdjustedToUTC: boolean): LeafType {
  return { type: "INT64", logical_type: { type: "TIMESTAMP", isAdjustedToUTC, unit } };
}

export function timeLeaf(unit: "MICROS" | "NANOS"): LeafType {
  return { type: "INT64", logical_type: { type: "TIME", isAdjustedToUTC: false, unit } };
}

export function integerLeaf(bitWidth: 8 | 16 | 32 | 64, isSigned: boolean): LeafType {
  const logical_type = { type: "INTEGER", bitWidth, isSigned } as const;
  return {
    type: bitWidth === 64 ? "INT64" : "INT32",
    converted_type: `${isSigned ? "" : "U"}INT_${bitWidth}`,
    logical_type,
  };
}

export const UUID_LEAF: LeafType = { type: "FIXED_LEN_BYTE_ARRAY", type_length: 16, logical_type: { type: "UUID" } };

/** The shapes that suit the values of two files. Where they differ, the merged type decides. */
export function mergeShapes(a: Shapes, b: Shapes): Shapes {
  const merged = new Map<string, Shape>();
  for (const name of new Set([...a.keys(), ...b.keys()])) {
    const [x, y] = [a.get(name), b.get(name)];
    const isNull = (shape?: Shape): boolean => !shape || shape.leaf?.logical_type?.type === "NULL";
    if (!x || !y || isNull(x) || isNull(y)) {
      merged.set(name, { ...(isNull(x) ? (y ?? x) : x), required: false });
      continue;
    }
    merged.set(name, {
      required: x.required && y.required,
      leaf: x.leaf && y.leaf ? mergeLeaves(x.leaf, y.leaf) : [x.leaf, y.leaf].find((leaf) => leaf?.type === "INT96"),
      parts: x.parts && y.parts && mergeShapes(x.parts, y.parts),
      variant: x.variant && y.variant,
    });
  }
  return merged;
}

function mergeLeaves(a: LeafType, b: LeafType): LeafType | undefined {
  if (toJson(a) === toJson(b)) return a;
  // Nothing else holds both nanoseconds and the year 9999.
  if (a.type === "INT96" || b.type === "INT96") return { type: "INT96" };
  const [x, y] = [a.logical_type, b.logical_type];
  // Writers differ in whether they add the older mark.
  if (x && x.type !== "DECIMAL" && a.type === b.type && toJson(x) === toJson(y)) return a;
  if (x?.type !== "TIMESTAMP" || y?.type !== "TIMESTAMP" || x.isAdjustedToUTC || y.isAdjustedToUTC) return undefined;
  return timestampLeaf(x.unit === "NANOS" || y.unit === "NANOS" ? "NANOS" : "MICROS", false);
}
