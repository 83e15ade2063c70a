import type { DecodedArray } from "hyparquet";
import { DEFAULT_PARSERS, parseFloat16 } from "hyparquet/src/convert.js";
import { asBuffer } from "../../../base/codec/bytes.ts";
import type { ScalarType } from "../../../base/schema/types.ts";
import { parseJson } from "../json/parse.ts";
import { DAY_NANOS, endless, exactDecimal, exactInteger, SAFE_DIGITS, timeOf, timeOfDay } from "../schema/exact.ts";
import { textOf } from "../utf8.ts";
import { gregorianDay, gregorianNanos } from "./calendar.ts";
import { kindOf } from "./kinds.ts";
import type { LeafType } from "./shapes.ts";
import { int96Nanos, intervalText } from "./times.ts";
import type { ValueOptions } from "./value-options.ts";

/** How a leaf column's stored values become JavaScript's. */
export interface Decoding {
  type: ScalarType;
  isText?: boolean;
  /** Its earliest values are not those that are stored. */
  isRebased?: boolean;
  /** For a page's values, or a dictionary's. */
  all?(stored: DecodedArray): ArrayLike<unknown>;
  /** Takes the place of decoding a page or a dictionary whose values are laid end to end. */
  plain?(bytes: Buffer, count: number): ArrayLike<unknown>;
  /** For each value as it is used. Objects are made here, so that rows do not share the one in a dictionary. */
  each?(value: never): unknown;
}

const mapped =
  <T>(convert: (value: T) => unknown) =>
  (stored: DecodedArray): unknown[] =>
    Array.from(stored as ArrayLike<T>, convert);

const TEXT = { isText: true, all: mapped((bytes: Uint8Array) => textOf(asBuffer(bytes))) };

const BYTES = (bytes: Uint8Array): Uint8Array => new Uint8Array(bytes);
/** The last that a Date holds. */
const LAST_DAY = 100_000_000;
const DAY_MS = 86_400_000;
const [LAST_INT, LAST_LONG] = [2 ** 31 - 1, 2n ** 63n - 1n];

export function decodingOf(
  leaf: LeafType,
  { timestamps, binaryAsString, verbatim, julian }: ValueOptions,
  column = "",
): Decoding {
  const kind = kindOf(leaf);
  const isRebased = kind.name === "int96" ? julian?.int96 : julian?.times;
  const time = (nanos: bigint): unknown => timeOf(isRebased ? gregorianNanos(nanos) : nanos, timestamps);
  switch (kind.name) {
    case "decimal": {
      const { precision, scale } = kind;
      const exactly = mapped((value: number | bigint | Uint8Array) => exactDecimal(unscaled(value), precision, scale));
      const divisor = 10 ** scale;
      const scaled = (stored: DecodedArray): unknown[] =>
        (stored instanceof Int32Array ? Array.from(stored) : longs(stored)).map((whole) => Number(whole) / divisor);
      const all = scale > 0 && precision <= SAFE_DIGITS && leaf.type?.startsWith("INT") ? scaled : exactly;
      return { type: `decimal(${precision},${scale})`, all };
    }
    case "date": {
      const each = (days: number): unknown =>
        Math.abs(days) === LAST_INT ? endless(days) : timeOf(BigInt(isRebased ? gregorianDay(days) : days) * DAY_NANOS);
      const common = (days: number): unknown => (Math.abs(days) <= LAST_DAY ? new Date(days * DAY_MS) : each(days));
      return { type: "date", each: isRebased ? each : common, isRebased };
    }
    case "timestamp": {
      const { nanos } = kind;
      if (nanos === 1n) return { type: "timestamp_ns", each: (n: bigint) => timeOf(n, timestamps) };
      const each = (n: bigint): unknown => (n === LAST_LONG || n === -LAST_LONG ? endless(n) : time(n * nanos));
      const perMs = Number(1_000_000n / nanos);
      const common = (n: bigint): unknown => {
        const units = Number(n);
        return Math.abs(units) <= LAST_DAY * DAY_MS && units % perMs === 0 ? new Date(units / perMs) : each(n);
      };
      return { type: "timestamp", each: isRebased || timestamps === "string" ? each : common, isRebased };
    }
    case "int96":
      if (!isRebased && verbatim?.("int96", column)) return { type: "timestamp", each: BYTES };
      return { type: "timestamp", each: (bytes: Uint8Array) => time(int96Nanos(asBuffer(bytes))), isRebased };
    case "time":
      return { type: "string", all: mapped((n: number | bigint) => timeOfDay(BigInt(n) * kind.nanos)) };
    case "interval":
      return { type: "string", all: mapped((bytes: Uint8Array) => intervalText(asBuffer(bytes))) };
    case "float16":
      return { type: "float", all: mapped(parseFloat16) };
    case "uuid":
      return { type: "string", all: mapped(DEFAULT_PARSERS.uuidFromBytes) };
    case "json":
      return verbatim?.("json", column) ? { type: "json", each: BYTES } : { type: "json", ...TEXT, each: parseJson };
    case "integer":
      if (leaf.type === "INT64") {
        if (kind.signed) return { type: "long", all: longs };
        return { type: "decimal(20,0)", all: mapped((n: bigint) => exactInteger(BigInt.asUintN(64, n))) };
      }
      return kind.signed ? { type: "int" } : { type: "long", all: mapped((n: number) => n >>> 0) };
    case "text":
      return { type: "string", ...TEXT };
    case "binary":
      return binaryAsString && leaf.type === "BYTE_ARRAY"
        ? { type: "string", ...TEXT }
        : { type: "binary", each: BYTES };
    default:
      return { type: kind.name };
  }
}

function unscaled(value: number | bigint | Uint8Array): bigint {
  if (typeof value !== "object") return BigInt(value);
  return BigInt.asIntN(value.length * 8, BigInt(`0x0${asBuffer(value).toString("hex")}`));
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
