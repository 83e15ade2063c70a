import { LambentError } from "../errors/lambent-error.ts";
import { asData } from "./instances.ts";
import { MAX_DEPTH, tooDeep } from "./kinds.ts";
import { RawJson } from "./raw-json.ts";

/**
 * JSON that loses nothing: a bigint is its exact digits, a Map an array of pairs, and a Set, a typed array or any
 * other iterable an array. As in `JSON.stringify`, `undefined`, NaN and the infinities become null.
 * If it is `strict`, an instance whose fields do not hold all its state is an error.
 */
export function toJson(value: unknown, { strict = false } = {}): string {
  return render(value, 0, strict) ?? "null";
}

function render(given: unknown, depth: number, strict: boolean): string | undefined {
  if (depth > MAX_DEPTH) throw tooDeep();
  const data = asData(given, strict);
  const value = data instanceof Date ? data.toJSON() : data;
  // A line break in JSON is only ever white space, and would end a line of a file.
  if (value instanceof RawJson) return value.text.replace(/[\r\n]/g, " ");
  if (typeof value === "bigint") return value.toString();
  if (typeof value !== "object" || value === null) return JSON.stringify(value);
  if (value instanceof Promise)
    throw new LambentError("invalid", "The result holds a promise. Put `await` before the action.");
  if (Symbol.iterator in value) {
    return `[${Array.from(value as Iterable<unknown>, (item) => render(item, depth + 1, strict) ?? "null").join(",")}]`;
  }
  const fields: string[] = [];
  for (const [name, field] of Object.entries(value)) {
    const text = render(field, depth + 1, strict);
    if (text !== undefined) fields.push(`${JSON.stringify(name)}:${text}`);
  }
  return `{${fields.join(",")}}`;
}
