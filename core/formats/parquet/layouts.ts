import type { ParquetWriter } from "hyparquet-writer";
import { isRecord, own } from "../../codec/fields.ts";
import { asData } from "../../codec/instances.ts";
import { describe } from "../../errors/describe.ts";
import { jsonOf } from "../json/writer.ts";
import { DAY_NANOS, nanosOf, unscaledOf } from "../schema/exact.ts";
import {
  type ColumnType,
  decimalOf,
  entryOf,
  isList,
  isMap,
  nameOf,
  type ScalarType,
  type Schema,
} from "../schema/types.ts";
import { Misfit } from "../schema/widening.ts";

type SchemaElement = ParquetWriter["schema"][number];

/** How a type is written: its part of the file's schema, and its values as hyparquet-writer takes them. */
interface ColumnLayout {
  elements: SchemaElement[];
  /** Throws a `Misfit` for a value that would not be read back the same. */
  store(value: unknown): unknown;
}

/** Gives undefined for a value that does not fit. */
type Store = (value: unknown) => unknown;
type Scalar = [element: Omit<SchemaElement, "name">, store: Store];

const TEXT = { type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } } as const;

const integer = (value: unknown, bits: number): bigint | undefined => {
  const whole = typeof value === "bigint" ? value : Number.isSafeInteger(value) ? BigInt(value as number) : undefined;
  return whole !== undefined && BigInt.asIntN(bits, whole) === whole ? whole : undefined;
};
const int = (value: unknown): number | undefined => (integer(value, 32) === undefined ? undefined : Number(value) | 0);
const real: Store = (value) => {
  if (typeof value !== "bigint") return typeof value === "number" ? value : undefined;
  return Number.isFinite(Number(value)) && BigInt(Number(value)) === value ? Number(value) : undefined;
};
const inUnits = (value: unknown, unit: bigint): bigint | undefined => {
  const nanos = nanosOf(value);
  return nanos !== undefined && nanos % unit === 0n ? integer(nanos / unit, 64) : undefined;
};
const timestamp = (unit: "MICROS" | "NANOS"): Scalar => [
  { type: "INT64", logical_type: { type: "TIMESTAMP", isAdjustedToUTC: true, unit } },
  (value) => inUnits(value, unit === "MICROS" ? 1000n : 1n),
];
/** UTF-8 has no way to write half of a surrogate pair. */
const text: Store = (value) => (typeof value === "string" && !/\p{Surrogate}/u.test(value) ? value : undefined);

const SCALARS: Record<string, Scalar> = {
  boolean: [{ type: "BOOLEAN" }, (value) => (typeof value === "boolean" ? value : undefined)],
  int: [{ type: "INT32" }, int],
  long: [{ type: "INT64" }, (value) => integer(value, 64)],
  float: [{ type: "FLOAT" }, (value) => (real(value) === undefined ? undefined : Math.fround(Number(value)))],
  double: [{ type: "DOUBLE" }, real],
  string: [TEXT, text],
  binary: [{ type: "BYTE_ARRAY" }, (value) => (value instanceof Uint8Array ? value : undefined)],
  date: [{ type: "INT32", converted_type: "DATE", logical_type: { type: "DATE" } }, (v) => int(inUnits(v, DAY_NANOS))],
  timestamp: timestamp("MICROS"),
  timestamp_ns: timestamp("NANOS"),
  json: [{ type: "BYTE_ARRAY", logical_type: { type: "JSON" } }, (value) => Buffer.from(jsonOf(value))],
  null: [{ type: "INT32", logical_type: { type: "NULL" } }, () => undefined],
};

function scalar(type: ScalarType): Scalar {
  const decimal = decimalOf(type);
  if (!decimal) return SCALARS[type];
  const { precision, scale } = decimal;
  const limit = 10n ** BigInt(precision);
  const bytes = { type: "FIXED_LEN_BYTE_ARRAY", type_length: precision <= 38 ? 16 : 32 } as const;
  const physical = precision <= 18 ? ({ type: "INT64" } as const) : bytes;
  const store: Store = (value) => {
    const unscaled = typeof value === "object" ? undefined : unscaledOf(String(value), scale);
    return unscaled !== undefined && unscaled > -limit && unscaled < limit ? unscaled : undefined;
  };
  return [{ ...physical, ...decimal, converted_type: "DECIMAL", logical_type: { type: "DECIMAL", ...decimal } }, store];
}

function layoutOf(name: string, type: ColumnType, required = false): ColumnLayout {
  const head = { name, repetition_type: required ? "REQUIRED" : "OPTIONAL" } as const;
  const layout = (elements: SchemaElement[], store: Store): ColumnLayout => ({
    elements,
    store(given) {
      const value = asData(given);
      const stored = value === null || value === undefined ? (required ? undefined : null) : store(value);
      if (stored === undefined)
        throw new Misfit(`is of the type ${nameOf(type)}, which cannot hold ${describe(value)}`);
      return stored;
    },
  });
  const repeated = (kind: "LIST" | "MAP", inner: string, parts: ColumnLayout[]): SchemaElement[] => [
    { ...head, converted_type: kind, logical_type: { type: kind }, num_children: 1 },
    { name: inner, repetition_type: "REPEATED", num_children: parts.length },
    ...parts.flatMap(({ elements }) => elements),
  ];
  if (typeof type === "string") {
    const [element, store] = scalar(type);
    return layout([{ ...head, ...element }], store);
  }
  if (isList(type)) {
    const item = layoutOf("element", type[0]);
    return layout(repeated("LIST", "list", [item]), (value) =>
      Symbol.iterator in Object(value) && typeof value === "object" && !(value instanceof Map)
        ? Array.from(value as Iterable<unknown>, item.store)
        : undefined,
    );
  }
  if (isMap(type)) {
    const [keyType, itemType] = entryOf(type);
    const [key, item] = [layoutOf("key", keyType === "null" ? "string" : keyType, true), layoutOf("value", itemType)];
    return layout(repeated("MAP", "key_value", [key, item]), (value) => {
      const entries = value instanceof Map ? [...value] : isRecord(value) ? Object.entries(value) : undefined;
      return entries?.map((entry) => ({ key: key.store(entry[0]), value: item.store(entry[1]) }));
    });
  }
  // Parquet has no struct without fields.
  if (Object.keys(type).length === 0) return layoutOf(name, new Map([["string", "null"]]));
  const names = Object.keys(type);
  const { elements, store } = fieldsLayout(type);
  return layout([{ ...head, num_children: names.length }, ...elements], (value) =>
    isRecord(value) ? Object.fromEntries(store(value).map((field, i) => [names[i], field])) : undefined,
  );
}

/** The fields of a struct, or the columns of a file. `store` gives a value for each, in order. */
export function fieldsLayout(schema: Schema): {
  elements: SchemaElement[];
  store(row: Record<string, unknown>): unknown[];
} {
  const fields = Object.entries(schema).map(([name, type]) => ({ name, ...layoutOf(name, type) }));
  const store = (row: Record<string, unknown>): unknown[] => {
    let name = "";
    try {
      for (name of Object.keys(row)) {
        if (!Object.hasOwn(schema, name) && row[name] !== undefined) throw new Misfit("is not in the schema");
      }
      return fields.map((field) => {
        name = field.name;
        return field.store(own(row, name));
      });
    } catch (error) {
      throw Misfit.within(name, error);
    }
  };
  return { elements: fields.flatMap(({ elements }) => elements), store };
}
