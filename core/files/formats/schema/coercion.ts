import { own } from "../../../base/codec/fields.ts";
import { type ColumnType, decimalOf, entryOf, isList, isMap, isStruct } from "../../../base/schema/types.ts";
import { rowBuilder } from "../row-builder.ts";
import { exactDecimal, nanosOf, timeOf, unscaledOf } from "./exact.ts";

type Coerce = (value: unknown) => unknown;

/** Makes `read`, which gives values of one type, give them in the form that another has. */
export function coerced<Input>(
  read: (input: Input) => unknown,
  from: ColumnType,
  to: ColumnType = from,
): (input: Input) => unknown {
  const coerce = coercer(from, to);
  return coerce ? (input) => coerce(read(input)) : read;
}

/** Undefined if the values are the same in both types. No value changes its meaning: `to` must be able to hold it. */
export function coercer(from: ColumnType, to: ColumnType): Coerce | undefined {
  const coerce = from === to || from === "null" ? undefined : presentCoercer(from, to);
  return coerce && ((value) => (value === null || value === undefined ? null : coerce(value)));
}

function presentCoercer(from: ColumnType, to: ColumnType): Coerce | undefined {
  if (isList(from) && isList(to)) {
    const item = coercer(from[0], to[0]);
    return item && ((items) => (items as unknown[]).map(item));
  }
  if (isMap(from) && isMap(to)) {
    const [key, item] = [0, 1].map((side) => coercer(entryOf(from)[side], entryOf(to)[side]));
    const entry = ([k, v]: unknown[]): [unknown, unknown] => [key ? key(k) : k, item ? item(v) : v];
    return (key ?? item) && ((map) => new Map(Array.from(map as Map<unknown, unknown>, entry)));
  }
  if (isStruct(from) && isStruct(to)) {
    const fields = Object.entries(to).map(([name, type]) => [name, own(from, name), type] as const);
    if (fields.every(([, had, type]) => had && !coercer(had, type))) return undefined;
    const fieldOf = (name: string) => (struct: unknown) => own(struct as Record<string, unknown>, name) ?? null;
    return rowBuilder(fields.map(([name, had = "null", type]) => [name, coerced(fieldOf(name), had, type)]));
  }
  const decimal = decimalOf(to);
  if (decimal && (decimal.scale > 0 || from === "string")) {
    const { precision, scale } = decimal;
    return (value) => {
      const unscaled = unscaledOf(String(value), scale);
      return unscaled === undefined ? value : exactDecimal(unscaled, precision, scale);
    };
  }
  if (to === "string" && decimalOf(from)) return String;
  if (typeof from !== "string" || typeof to !== "string" || ![from, to].includes("string")) return undefined;
  return (value) => {
    const nanos = from.startsWith("timestamp") || to.startsWith("timestamp") ? nanosOf(value) : undefined;
    if (nanos === undefined || to !== "string") return nanos === undefined ? value : timeOf(nanos);
    // With all nine digits, the order of the text is that of the times.
    return (timeOf(nanos, "string") as string).replace(/\d+(?=Z)/, (digits) => digits.padEnd(9, "0"));
  };
}
