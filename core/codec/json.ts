import { LambentError } from "../errors/lambent-error.ts";
import { MAX_DEPTH, tooDeep } from "./kinds.ts";

/**
 * JSON that loses nothing: a bigint is its exact digits, a Map an array of pairs, and a Set, a typed array or any
 * other iterable an array. As in `JSON.stringify`, `undefined`, NaN and the infinities become null.
 */
export function toJson(value: unknown): string {
  return render(value, 0) ?? "null";
}

function render(given: unknown, depth: number): string | undefined {
  if (depth > MAX_DEPTH) throw tooDeep();
  const value = hasToJson(given) && !ArrayBuffer.isView(given) ? given.toJSON() : given;
  if (typeof value === "bigint") return value.toString();
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (value instanceof Promise)
    throw new LambentError("invalid", "The result holds a promise. Put `await` before the action.");
  if (Symbol.iterator in value) {
    return `[${Array.from(value as Iterable<unknown>, (item) => render(item, depth + 1) ?? "null").join(",")}]`;
  }
  const fields: string[] = [];
  for (const [name, field] of Object.entries(value)) {
    const text = render(field, depth + 1);
    if (text !== undefined) fields.push(`${JSON.stringify(name)}:${text}`);
  }
  return `{${fields.join(",")}}`;
}

function hasToJson(value: unknown): value is { toJSON(): unknown } {
  return typeof value === "object" && typeof (value as { toJSON?: unknown } | null)?.toJSON === "function";
}
