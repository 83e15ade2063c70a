import { toJson } from "../../../base/codec/json.ts";
import { cannotTravel } from "../../../base/codec/kinds.ts";
import type { OutputFormat } from "../../output.ts";
import { encodeLines } from "../text.ts";

/** The name says that these are lines, so that a file with one row which is an array is read back as one row. */
export const jsonOutput: OutputFormat<unknown> = {
  extension: ".jsonl",
  encode: (batches) => encodeLines(batches, (row) => jsonOf(row)),
};

export function jsonOf(row: unknown, strict = true): string {
  if (typeof row === "function" || row instanceof Promise) throw cannotTravel(row);
  return (isOrdinary(row, 0) ? JSON.stringify(row) : undefined) ?? toJson(row, { strict });
}

/** Whether `JSON.stringify`, which is several times faster than `toJson`, would lose nothing. */
function isOrdinary(value: unknown, depth: number): boolean {
  if (typeof value !== "object" || value === null) return typeof value !== "bigint";
  if (depth > 20) return false;
  if (Array.isArray(value)) return value.every((item) => isOrdinary(item, depth + 1));
  if (Object.getPrototypeOf(value) !== Object.prototype) return value instanceof Date;
  for (const name in value) if (!isOrdinary(value[name as keyof object], depth + 1)) return false;
  return true;
}
