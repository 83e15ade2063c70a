import { nanosOf } from "../../core/files/formats/schema/exact.ts";

/** A value in a form that loses nothing in JSON, as `plain` in writers/arrow.py gives. */
export function neutral(value: unknown): unknown {
  if (value instanceof Date || (typeof value === "string" && /^\d{4}-.*T.*Z$/.test(value)))
    return `time ${nanosOf(value)}`;
  if (typeof value === "bigint") return `integer ${value}`;
  if (Object.is(value, -0)) return "number -0";
  if (typeof value === "number" && !Number.isFinite(value)) return `number ${value}`;
  if (value instanceof Uint8Array) return `bytes ${Buffer.from(value).toString("hex")}`;
  if (value instanceof Map) return { map: neutral([...value]) };
  if (typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return value.map(neutral);
  return Object.fromEntries(Object.entries(value).map(([name, field]) => [name, neutral(field)]));
}
