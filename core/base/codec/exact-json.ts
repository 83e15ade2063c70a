import { toJson } from "./json.ts";
import { RawJson } from "./raw-json.ts";

/** Only a number with 16 digits or an exponent can be more than a double holds. Text inside a string may match too. */
const MAYBE_INEXACT = /\d[\d.]{15}|\d[eE][-+]?\d{3}/;
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g;
const DECIMAL = /^-?(\d*)\.?(\d*)(?:e([-+]?\d+))?$/i;

/** `JSON.parse` that rounds nothing. An integer past 2^53 is a bigint, and any other number that no double holds a `RawJson`. */
export function parseExactJson(text: string): unknown {
  const value: unknown = JSON.parse(text);
  if (!MAYBE_INEXACT.test(text)) return value;
  const quoted = text.replace(STRING_OR_NUMBER, (token) =>
    token[0] === '"' || token.length < 5 ? token : `"${token}"`,
  );
  return restore(value, JSON.parse(quoted));
}

/** The reverse. A Set is an array, and a Map an array of pairs. */
export function stringifyExactJson(value: unknown): string {
  return toJson(value, { strict: true });
}

/** `twin` is the same value with its longer numbers as text. */
function restore(value: unknown, twin: unknown): unknown {
  if (typeof value === "number") return typeof twin === "string" ? exactNumber(twin, value) : value;
  if (typeof value !== "object" || value === null) return value;
  const [fields, twins] = [value, twin] as Record<string, unknown>[];
  for (const name of Object.keys(fields)) fields[name] = restore(fields[name], twins[name]);
  return value;
}

function exactNumber(text: string, nearest: number): number | bigint | RawJson {
  if (/^-?\d+$/.test(text)) return Number.isSafeInteger(nearest) ? nearest : BigInt(text);
  return Number.isFinite(nearest) && magnitudeOf(text) === magnitudeOf(String(nearest)) ? nearest : new RawJson(text);
}

/** The same text for all the ways to spell a number, less its sign. */
function magnitudeOf(text: string): string {
  const [, whole, fraction, exponent = "0"] = DECIMAL.exec(text) as string[];
  const digits = whole + fraction;
  let [first, end] = [0, digits.length];
  while (digits[first] === "0") first++;
  while (end > first && digits[end - 1] === "0") end--;
  return first === end ? "0" : `${digits.slice(first, end)}e${whole.length - first + Number(exponent)}`;
}
