import { type ColumnType, isStruct, MAX_COLUMNS, MAX_NESTING } from "../../../base/schema/types.ts";
import { type LeafType, type Shape, timestampLeaf, UUID_LEAF } from "../parquet/shapes.ts";
import type { ValueOptions } from "../parquet/value-options.ts";
import { decodingOf } from "../parquet/values.ts";
import { rowBuilder } from "../row-builder.ts";
import { mergeTypes } from "../schema/widening.ts";
import { type AvroType, decoded, type Logical, parseSchema } from "./schema.ts";
import type { StrictTap } from "./tap.ts";

/*
 * avsc checks the schema and resolves its names. Values are then read from its cursor in the forms that the Parquet
 * reader gives, since avsc's own would have classes for records, objects for maps and rounded longs.
 */

export interface Reader {
  type: ColumnType;
  shape: Shape;
  read(tap: StrictTap): unknown;
}

/** An array of nulls takes no bytes, however long it says it is. */
const MAX_ITEMS = 1 << 24;
const MAX_DEPTH = 400;
const UNITS = { millis: "MILLIS", micros: "MICROS", nanos: "NANOS" } as const;
const PRIMITIVES: Record<string, [ColumnType, Reader["read"]]> = {
  null: ["null", () => null],
  boolean: ["boolean", (tap) => tap.readBoolean()],
  int: ["int", (tap) => tap.readLong()],
  long: ["long", (tap) => tap.readExact()],
  float: ["float", (tap) => tap.readFloat()],
  double: ["double", (tap) => tap.readDouble()],
  string: ["string", (tap) => tap.readString()],
  bytes: ["binary", (tap) => new Uint8Array(tap.readBytes())],
};

/** A schema that is not of a record gives rows with the one column `value`. */
export function recordReader(schema: unknown, options: ValueOptions): Reader {
  const [root, logicals] = parseSchema(schema);
  const made = new Map<AvroType, Reader>();
  let depth = 0;

  const readerOf = (type: AvroType, level: number): Reader => {
    if (level > MAX_NESTING) throw new Error(`its schema is nested more than ${MAX_NESTING} levels deep`);
    const inner = (part: AvroType): Reader => made.get(part) ?? readerOf(part, level + 1);
    const leaf = logicalLeaf(type, logicals.get(type));
    if (leaf) return logicalReader(type, leaf, options);
    switch (type.typeName) {
      case "record":
      case "error": {
        if (type.fields.length > MAX_COLUMNS) throw new Error(`a record has more than ${MAX_COLUMNS} fields`);
        // A record that holds itself has no fixed depth, so there it is JSON.
        const recursive: Reader["read"] = (tap) => {
          if (++depth > MAX_DEPTH) throw new Error(`a record is nested more than ${MAX_DEPTH} levels deep`);
          const value = record.read(tap);
          depth--;
          return value;
        };
        made.set(type, { type: "json", shape: {}, read: recursive });
        const record = structOf(type.fields.map(({ name, type }) => [decoded(name), inner(type)]));
        made.set(type, record);
        return record;
      }
      case "array": {
        const item = inner(type.itemsType);
        return { type: [item.type], shape: { parts: new Map([["element", item.shape]]) }, read: itemsOf(item.read) };
      }
      case "map": {
        const item = inner(type.valuesType);
        const entries = itemsOf((tap): [string, unknown] => [tap.readString(), item.read(tap)]);
        const shape = { parts: new Map([["value", item.shape]]) };
        return { type: new Map([["string", item.type]]), shape, read: (tap) => new Map(entries(tap)) };
      }
      case "enum": {
        const symbols = type.symbols.map(decoded);
        return { type: "string", shape: {}, read: (tap) => chosen(symbols, tap) };
      }
      case "fixed":
        return { type: "binary", shape: {}, read: (tap) => new Uint8Array(tap.readFixed(type.size)) };
      case "union:wrapped":
        return unionOf(type.types.map(inner));
      default: {
        const [columnType, read] = PRIMITIVES[type.typeName];
        return { type: columnType, shape: {}, read };
      }
    }
  };
  const reader = readerOf(root, 0);
  return isStruct(reader.type) && !root.typeName.startsWith("union") ? reader : structOf([["value", reader]]);
}

function structOf(fields: [name: string, reader: Reader][]): Reader {
  return {
    type: Object.fromEntries(fields.map(([name, { type }]) => [name, type])),
    shape: { parts: new Map(fields.map(([name, { shape }]) => [name, shape])) },
    read: rowBuilder<StrictTap>(fields.map(([name, { read }]) => [name, read])),
  };
}

/** A union gives the bare value. One of numbers has the widest's type, and any other mixture is JSON. */
function unionOf(branches: Reader[]): Reader {
  const read: Reader["read"] = (tap) => chosen(branches, tap).read(tap);
  const present = branches.filter(({ type }) => type !== "null");
  if (present.length === 1) return { ...present[0], read };
  const types = present.map(({ type }) => type);
  const alike = [["int", "long"], ["int", "float", "double"], ["string"]].some((kinds) =>
    types.every((type) => kinds.includes(type as string)),
  );
  return { type: alike ? types.reduce(mergeTypes, "null") : "json", shape: {}, read };
}

function chosen<T>(choices: T[], tap: StrictTap): T {
  const choice = choices[tap.readLong()];
  if (choice === undefined) throw new Error("a union or an enum has no such choice");
  return choice;
}

function itemsOf<T>(read: (tap: StrictTap) => T): (tap: StrictTap) => T[] {
  return (tap) => {
    const items: T[] = [];
    for (let count = tap.readLong(); count !== 0; count = tap.readLong()) {
      // A negative count is followed by the size in bytes.
      if (count < 0) tap.readLong();
      if (items.length + Math.abs(count) > MAX_ITEMS) throw new Error(`an array has more than ${MAX_ITEMS} items`);
      for (let left = Math.abs(count); left > 0; left--) items.push(read(tap));
    }
    return items;
  };
}

/** Parquet's name for a logical type. One that is unknown, or on the wrong type, is ignored, as Avro asks. */
function logicalLeaf(
  { typeName, size }: AvroType,
  { logicalType = "", precision = 0, scale = 0 }: Logical = {},
): LeafType | undefined {
  const [, local, what, unitName] = /^(local-)?(time|timestamp)-(millis|micros|nanos)$/.exec(logicalType) ?? [];
  const unit = UNITS[unitName as keyof typeof UNITS];
  if (what === "timestamp" && typeName === "long") return timestampLeaf(unit, !local);
  if (what === "time" && typeName === (unit === "MILLIS" ? "int" : "long")) {
    return {
      type: typeName === "int" ? "INT32" : "INT64",
      logical_type: { type: "TIME", isAdjustedToUTC: false, unit },
    };
  }
  if (logicalType === "date" && typeName === "int") return { type: "INT32", converted_type: "DATE" };
  if (logicalType === "uuid" && size === 16) return UUID_LEAF;
  if (logicalType === "duration" && size === 12) {
    return { type: "FIXED_LEN_BYTE_ARRAY", type_length: 12, converted_type: "INTERVAL" };
  }
  const isDecimal = logicalType === "decimal" && Number.isInteger(precision + scale) && precision >= Math.max(scale, 1);
  if (!isDecimal || (typeName !== "bytes" && typeName !== "fixed")) return undefined;
  return { type: "BYTE_ARRAY", converted_type: "DECIMAL", precision, scale };
}

function logicalReader({ typeName, size }: AvroType, leaf: LeafType, options: ValueOptions): Reader {
  const { type, all, each } = decodingOf(leaf, options);
  const stored: Record<string, Reader["read"]> = {
    int: (tap) => tap.readLong(),
    long: (tap) => BigInt(tap.readExact()),
    bytes: (tap) => tap.readBytes(),
    fixed: (tap) => tap.readFixed(size),
  };
  const read = stored[typeName];
  const shape = leaf.converted_type === "DECIMAL" || leaf.converted_type === "DATE" ? {} : { leaf };
  return { type, shape, read: (tap) => (each ? each(read(tap) as never) : all?.([read(tap)])[0]) };
}
