import { isUtf8 } from "node:buffer";
import type { DecodedArray, SchemaElement } from "hyparquet";
import { DEFAULT_PARSERS, parseFloat16 } from "hyparquet/src/convert.js";
import { asBuffer } from "../../codec/bytes.ts";
import { parseJson } from "../json/parse.ts";
import { DAY_NANOS, exactDecimal, exactInteger, timeOf } from "../schema/exact.ts";
import type { ScalarType } from "../schema/types.ts";
import type { ValueOptions } from "./value-options.ts";

/** How a leaf column's stored values become JavaScript's. */
export interface Decoding {
  type: ScalarType;
  isText?: boolean;
  /** For a page's values, or a dictionary's. */
  all?(stored: DecodedArray): ArrayLike<unknown>;
  /** For each value as it is used. Objects are made here, so that rows do not share the one in a dictionary. */
  each?(value: never): unknown;
}

const NANOS = { MILLIS: 1_000_000n, MICROS: 1000n, NANOS: 1n };

const JULIAN_1970 = 2_440_588n;

const mapped =
  <T>(convert: (value: T) => unknown) =>
  (stored: DecodedArray): unknown[] =>
    Array.from(stored as ArrayLike<T>, convert);

const TEXT = { isText: true, all: mapped((bytes: Uint8Array) => textOf(asBuffer(bytes))) };

export function decodingOf(element: SchemaElement, { timestamps, binaryAsString }: ValueOptions): Decoding {
  const { type, logical_type: logical, converted_type: converted = "" } = element;
  const kind = logical?.type ?? converted;
  const unit = NANOS[logical && "unit" in logical ? logical.unit : converted.endsWith("MILLIS") ? "MILLIS" : "MICROS"];
  if (kind === "NULL") return { type: "null" };
  if (kind === "DECIMAL") {
    const { precision = 38, scale = 0 } = logical?.type === "DECIMAL" ? logical : element;
    if (scale < 0 || scale > 1000) throw new Error(`a decimal has the scale ${scale}`);
    const all = mapped((value: number | bigint | Uint8Array) => exactDecimal(unscaled(value), precision, scale));
    return { type: `decimal(${precision},${scale})`, all };
  }
  if (kind === "DATE") return { type: "date", each: (days: number) => timeOf(BigInt(days) * DAY_NANOS) };
  if (kind.startsWith("TIMESTAMP")) {
    return { type: unit === 1n ? "timestamp_ns" : "timestamp", each: (n: bigint) => timeOf(n * unit, timestamps) };
  }
  if (kind.startsWith("TIME")) {
    const all = mapped((n: number | bigint) => (timeOf(BigInt(n) * unit, "string") as string).slice(11, -1));
    return { type: "string", all };
  }
  if (type === "INT96")
    return { type: "timestamp", each: (bytes: Uint8Array) => timeOf(int96Nanos(asBuffer(bytes)), timestamps) };
  if (kind === "FLOAT16") return { type: "float", all: mapped(parseFloat16) };
  if (kind === "UUID") return { type: "string", all: mapped(DEFAULT_PARSERS.uuidFromBytes) };
  if (kind === "JSON") return { type: "json", ...TEXT, each: parseJson };
  const unsigned = logical?.type === "INTEGER" ? !logical.isSigned : converted.startsWith("UINT");
  if (type === "INT32") return unsigned ? { type: "long", all: mapped((n: number) => n >>> 0) } : { type: "int" };
  if (type === "INT64") {
    if (!unsigned) return { type: "long", all: longs };
    return { type: "decimal(20,0)", all: mapped((n: bigint) => exactInteger(BigInt.asUintN(64, n))) };
  }
  if (type === "BOOLEAN") return { type: "boolean" };
  if (type === "FLOAT" || type === "DOUBLE") return { type: type === "FLOAT" ? "float" : "double" };
  const isText = ["STRING", "UTF8", "ENUM"].includes(kind) || (binaryAsString && type === "BYTE_ARRAY");
  return isText ? { type: "string", ...TEXT } : { type: "binary", each: (bytes: Uint8Array) => new Uint8Array(bytes) };
}

function unscaled(value: number | bigint | Uint8Array): bigint {
  if (typeof value !== "object") return BigInt(value);
  return BigInt.asIntN(value.length * 8, BigInt(`0x0${asBuffer(value).toString("hex")}`));
}

/** Spark counts microseconds in 64 bits, and lets them wrap around on their way to a Julian day. This undoes that. */
function int96Nanos(stored: Buffer): bigint {
  const nanos = (BigInt(stored.readInt32LE(8)) - JULIAN_1970) * DAY_NANOS + stored.readBigInt64LE();
  return BigInt.asIntN(64, nanos / 1000n) * 1000n + (nanos % 1000n);
}

/** By halves, so that no bigint is made for the many that a number holds. */
function longs(stored: DecodedArray): unknown[] {
  if (!(stored instanceof BigInt64Array)) return mapped(exactInteger)(stored);
  const halves = new Int32Array(stored.buffer, stored.byteOffset, stored.length * 2);
  const values: unknown[] = [];
  for (let i = 0; i < stored.length; i++) {
    const [low, high] = [halves[2 * i], halves[2 * i + 1]];
    if (high === low >> 31) values.push(low);
    else values.push(Math.abs(high) < 1 << 20 ? high * 2 ** 32 + (low >>> 0) : exactInteger(stored[i]));
  }
  return values;
}

export function textOf(bytes: Buffer, start = 0, end = bytes.length): string {
  const text = bytes.toString("utf8", start, end);
  if (text.includes("\ufffd") && !isUtf8(bytes.subarray(start, end))) throw new Error("a string is not valid UTF-8");
  return text;
}
