import { RawJson } from "../../../base/codec/raw-json.ts";
import { decimalOf, type ScalarType } from "../../../base/schema/types.ts";
import { jsonOf } from "../json/writer.ts";
import { DAY_NANOS, ENDLESS, nanosOf, unscaledOf } from "../schema/exact.ts";
import { kindOf } from "./kinds.ts";
import { integerLeaf, type LeafType, timeLeaf, timestampLeaf, UUID_LEAF } from "./shapes.ts";
import { int96Of, intervalOf } from "./times.ts";

/** Gives undefined for a value that would not be read back the same. */
export type Store = (value: unknown) => unknown;

/** How JavaScript's values become those of a leaf column: the reverse of a `Decoding`. */
export interface Encoding {
  /** What hyparquet-writer is told while it writes pages. Given the true type, it would convert the values again. */
  working: LeafType;
  /** The footer is to say the same. */
  isFinal?: boolean;
  store: Store;
  /** The order of its bytes means nothing, so it gets no statistics. */
  unordered?: boolean;
}

const TEXT = { type: "BYTE_ARRAY", converted_type: "UTF8", logical_type: { type: "STRING" } } as const;
const LEAVES: Record<string, LeafType> = {
  boolean: { type: "BOOLEAN" },
  int: { type: "INT32" },
  long: { type: "INT64" },
  float: { type: "FLOAT" },
  double: { type: "DOUBLE" },
  string: TEXT,
  binary: { type: "BYTE_ARRAY" },
  date: { type: "INT32", converted_type: "DATE", logical_type: { type: "DATE" } },
  timestamp: timestampLeaf("MICROS", true),
  timestamp_ns: timestampLeaf("NANOS", true),
  timestamp_ntz: timestampLeaf("MICROS", false),
  time: timeLeaf("MICROS"),
  uuid: UUID_LEAF,
  json: { type: "BYTE_ARRAY", converted_type: "JSON", logical_type: { type: "JSON" } },
  null: { type: "INT32", logical_type: { type: "NULL" } },
};

/** How a type is stored where no shape says otherwise. */
export function leafOf(type: ScalarType): LeafType {
  const decimal = decimalOf(type);
  if (!decimal) return LEAVES[type];
  const bytes = { type: "FIXED_LEN_BYTE_ARRAY", type_length: decimal.precision <= 38 ? 16 : 32 } as const;
  const physical = decimal.precision <= 18 ? ({ type: "INT64" } as const) : bytes;
  return { ...physical, ...decimal, converted_type: "DECIMAL", logical_type: { type: "DECIMAL", ...decimal } };
}

const integer = (value: unknown, bits: number, signed = true): bigint | undefined => {
  const whole = typeof value === "bigint" ? value : Number.isSafeInteger(value) ? BigInt(value as number) : undefined;
  return whole !== undefined && (signed ? BigInt.asIntN : BigInt.asUintN)(bits, whole) === whole ? whole : undefined;
};
const real: Store = (value) => {
  if (typeof value !== "bigint") return typeof value === "number" ? value : undefined;
  return Number.isFinite(Number(value)) && BigInt(Number(value)) === value ? Number(value) : undefined;
};
const inUnits = (value: unknown, unit: bigint, bits: number): bigint | undefined => {
  const nanos = nanosOf(value);
  if (nanos !== undefined) return nanos % unit === 0n ? integer(nanos / unit, bits) : undefined;
  const sign = ENDLESS.get(value as string);
  return sign && unit > 1n ? sign * (2n ** BigInt(bits - 1) - 1n) : undefined;
};
/** UTF-8 has no way to write half of a surrogate pair. */
const text: Store = (value) => (typeof value === "string" && !/\p{Surrogate}/u.test(value) ? value : undefined);
const uuid: Store = (value) =>
  typeof value === "string" && /^[\da-f]{8}(-[\da-f]{4}){4}[\da-f]{8}$/i.test(value)
    ? Buffer.from(value.replaceAll("-", ""), "hex")
    : undefined;

/** A leaf that was `copied` from a file takes JSON and INT96 as that file's bytes too. */
export function encodingOf(leaf: LeafType, copied: boolean): Encoding {
  const [kind, { type, type_length }] = [kindOf(leaf), leaf];
  const bare = (store: Store, unordered = false): Encoding => ({ working: { type, type_length }, store, unordered });
  const bits = type === "INT32" ? 32 : 64;
  const sized = (whole: bigint | undefined): unknown => (whole === undefined || bits === 64 ? whole : Number(whole));
  switch (kind.name) {
    case "null":
      return bare(() => undefined);
    case "boolean":
      return bare((value) => (typeof value === "boolean" ? value : undefined));
    case "integer": {
      // The library writes the newer mark in a way that Arrow refuses, and the older one says as much.
      const isPlain = kind.signed && kind.bits === bits;
      const working = {
        type,
        converted_type: isPlain ? undefined : integerLeaf(kind.bits as 8, kind.signed).converted_type,
      };
      return { working, isFinal: true, store: (value) => sized(integer(value, kind.bits, kind.signed)) };
    }
    case "double":
    case "float16":
      return { working: leaf, store: real };
    case "float":
      return bare((value) => (real(value) === undefined ? undefined : Math.fround(Number(value))));
    case "text":
      return { working: TEXT, store: text };
    case "uuid":
      return bare(uuid);
    case "json":
      return bare((value) => (copied && value instanceof Uint8Array ? value : Buffer.from(jsonOf(value))));
    case "date":
      return bare((value) => sized(inUnits(value, DAY_NANOS, 32)));
    case "timestamp":
      return bare((value) => inUnits(value, kind.nanos, 64));
    case "time":
      return bare((value) => {
        const [, sign, hours, rest] = /^(-?)(\d{2,7})(:.*)$/.exec(value as string) ?? [];
        const units = inUnits(`1970-01-01T00${rest}Z`, kind.nanos, bits);
        if (units === undefined) return undefined;
        const all = (units + (BigInt(hours) * 3_600_000_000_000n) / kind.nanos) * (sign ? -1n : 1n);
        return BigInt.asIntN(bits, all) === all ? sized(all) : undefined;
      });
    case "interval":
      return bare(intervalOf, true);
    case "int96": {
      const store: Store = (value) => {
        const nanos = nanosOf(value);
        return nanos === undefined ? (value instanceof Uint8Array ? value : undefined) : int96Of(nanos);
      };
      return { working: { type: "FIXED_LEN_BYTE_ARRAY", type_length: 12 }, store, unordered: true };
    }
    case "decimal": {
      const { precision, scale } = kind;
      const limit = 10n ** BigInt(precision);
      const store: Store = (value) => {
        const unscaled =
          typeof value === "object" && !(value instanceof RawJson) ? undefined : unscaledOf(String(value), scale);
        return unscaled !== undefined && unscaled > -limit && unscaled < limit ? unscaled : undefined;
      };
      return { working: { ...leaf, converted_type: "DECIMAL", precision, scale }, store };
    }
    default: {
      const fits = (bytes: Uint8Array): boolean => type === "BYTE_ARRAY" || bytes.length === type_length;
      return bare((value) => (value instanceof Uint8Array && fits(value) ? value : undefined), !!leaf.logical_type);
    }
  }
}
