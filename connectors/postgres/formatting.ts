/* From values to the text that PostgreSQL reads. */

import { inspect } from "node:util";
import { NonRetryableError, RawJson, stringifyExactJson } from "../../index.ts";
import type { Column } from "./column-types.ts";
import { formatTime, isMidnight, withEra } from "./times.ts";

/** A value that its column cannot take. The message follows the value. */
class Misfit extends Error {}

const SPECIAL = /[\\\t\n\r]/;
const ESCAPES: Record<string, string> = { "\\": "\\\\", "\t": "\\t", "\n": "\\n", "\r": "\\r" };

export const escaped = (text: string): string =>
  SPECIAL.test(text) ? text.replace(/[\\\t\n\r]/g, (special) => ESCAPES[special]) : text;

export const described = (value: unknown): string =>
  inspect(value, { depth: 0, breakLength: Infinity, maxArrayLength: 3, maxStringLength: 60 }).slice(0, 200);

/** `kind` is undefined for a parameter, whose type only the server knows. */
function scalarText(value: unknown, kind?: Column["kind"]): string {
  if (kind === "json") return stringifyExactJson(value);
  if (typeof value === "string") {
    if (value.includes("\0") || !value.isWellFormed())
      throw new Misfit("has a NUL or half a character, which no text there can");
    // The server would read backslashes in it as escapes.
    if (kind === "binary") throw new Misfit("is text. Give a Uint8Array");
    return kind === "date" || kind?.startsWith("timestamp") ? withEra(value) : value;
  }
  if (typeof value === "number")
    return value === 0 && 1 / value < 0 && (kind === "double" || kind === "float") ? "-0" : String(value);
  if (typeof value === "bigint" || typeof value === "boolean" || value instanceof RawJson) return String(value);
  if (value instanceof Date) {
    const millis = value.getTime();
    if (Number.isNaN(millis)) throw new Misfit("is no time");
    if (kind === "date" && !isMidnight(millis))
      throw new Misfit('is not at midnight UTC. Give its day as text, such as "2026-03-01"');
    return formatTime(millis);
  }
  if (value instanceof Uint8Array && (kind ?? "binary") === "binary")
    return `\\x${Buffer.from(value.buffer, value.byteOffset, value.length).toString("hex")}`;
  const { toJSON } = Object(value);
  if (typeof toJSON === "function" && !(value instanceof Uint8Array)) return scalarText(toJSON.call(value), kind);
  if (kind === undefined && typeof value === "object") return stringifyExactJson(value);
  throw new Misfit("is not of that type. Only json and jsonb take objects");
}

function arrayText(items: Iterable<unknown>, kind?: Column["kind"]): string {
  const element = (item: unknown): string => {
    if (item === null || item === undefined) return "NULL";
    if (Array.isArray(item) && kind !== "json") return arrayText(item, kind);
    return `"${scalarText(item, kind).replace(/["\\]/g, "\\$&")}"`;
  };
  return `{${Array.from(items, element).join(",")}}`;
}

const isList = (value: unknown): value is Iterable<unknown> =>
  typeof value === "object" &&
  Symbol.iterator in Object(value) &&
  !(value instanceof Uint8Array || value instanceof Map);

export function parameterOf(value: unknown, position: number): string | null {
  try {
    if (value === undefined) throw new Misfit("is no value. Give null for NULL");
    return value === null ? null : isList(value) ? arrayText(value) : scalarText(value);
  } catch (error) {
    throw error instanceof Misfit ? new NonRetryableError(`The parameter $${position + 1} ${error.message}.`) : error;
  }
}

/** Gives the function that spells a value, which is not null, as a field of COPY's text format. */
export function fieldFormatter({ name, kind, isArray, sql }: Column): (value: unknown) => string {
  const isNumeric = !isArray && kind !== "json" && kind !== "binary";
  return (value) => {
    // The same digits as String gives, which is slowed by a cache of them.
    if (isNumeric && Number.isFinite(value) && value !== 0) return JSON.stringify(value);
    if (!isArray && typeof value === "boolean") return value ? "true" : "false";
    try {
      if (!isArray)
        return value instanceof Date && kind !== "json" ? scalarText(value, kind) : escaped(scalarText(value, kind));
      if (isList(value)) return escaped(arrayText(value, kind));
      if (typeof value === "string") return escaped(scalarText(value, "string"));
      throw new Misfit("is not an array");
    } catch (error) {
      if (!(error instanceof Misfit)) throw error;
      throw new NonRetryableError(`The column "${name}" is of type ${sql}, and ${described(value)} ${error.message}.`);
    }
  };
}
