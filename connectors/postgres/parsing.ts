/* From COPY's text format to rows. */

import { parseExactJson, RawJson } from "../../index.ts";
import type { Column } from "./column-types.ts";
import type { ReadOptions } from "./options.ts";
import { parseTime } from "./times.ts";

type Parse = (text: string) => unknown;

/** A double keeps every decimal of this many digits. */
const SAFE_DIGITS = 15;
const ESCAPES: Record<string, string> = { b: "\b", f: "\f", n: "\n", r: "\r", t: "\t", v: "\v" };

const unescaped = (text: string): string =>
  text.includes("\\") ? text.replace(/\\(.)/gs, (_, letter: string) => ESCAPES[letter] ?? letter) : text;

function integer(text: string): number | bigint {
  const nearest = Number(text);
  return text.length <= SAFE_DIGITS || Number.isSafeInteger(nearest) ? nearest : BigInt(text);
}

/** Undefined for what stays text. */
function scalarParser({ kind, digits }: Column, { timestamps, json }: ReadOptions): Parse | undefined {
  switch (kind) {
    case "boolean":
      return (text) => text === "t";
    case "int":
    case "float":
    case "double":
      return Number;
    case "long":
      return integer;
    case "numeric":
      return digits?.scale === 0 ? integer : digits && digits.precision <= SAFE_DIGITS ? Number : undefined;
    case "binary":
      return (text) => new Uint8Array(Buffer.from(text.slice(2), "hex"));
    case "json":
      // JSON's null must stay apart from SQL's.
      return json === "raw" ? (text) => new RawJson(text) : (text) => parseExactJson(text) ?? new RawJson("null");
    case "date":
      return (text) => parseTime(text, "exact");
    case "timestamp":
    case "timestamp_ntz":
      return (text) => parseTime(text, timestamps);
    default:
      return undefined;
  }
}

const ELEMENT = /[{}]|"([^"\\]*(?:\\.[^"\\]*)*)"|[^{},]+/gs;

/** An array that a JavaScript array would not give back stays text: one with bounds of its own, or of JSON in two dimensions. */
function parseArray(text: string, element: Parse, isJson: boolean): unknown {
  if (text[0] !== "{" || (isJson && text[1] === "{")) return text;
  const open: unknown[][] = [[]];
  for (const [token, inQuotes] of text.matchAll(ELEMENT)) {
    const last = open[open.length - 1];
    if (token === "{") open.push(last[last.push([]) - 1] as unknown[]);
    else if (token === "}") open.pop();
    else last.push(token === "NULL" ? null : element(inQuotes?.replace(/\\(.)/gs, "$1") ?? token));
  }
  return open[0][0];
}

function fieldParser(column: Column, options: ReadOptions): Parse {
  const scalar = scalarParser(column, options);
  if (column.isArray) return (text) => parseArray(unescaped(text), scalar ?? String, column.kind === "json");
  if (!scalar) return unescaped;
  return column.kind === "binary" || column.kind === "json" ? (text) => scalar(unescaped(text)) : scalar;
}

/** Gives the function that parses a chunk of whole lines. The columns' names enter its code only as quoted strings. */
export function chunkParser<Row>(columns: Column[], options: ReadOptions): (chunk: Uint8Array) => Row[] {
  const steps = columns.map(
    (_, i) => `
      end = text.indexOf("${i === columns.length - 1 ? "\\n" : "\\t"}", at);
      const v${i} = end - at === 2 && text.charCodeAt(at) === 92 && text.charCodeAt(at + 1) === 78 ? null : p${i}(text.slice(at, end));
      at = end + 1;`,
  );
  const fields = columns.map(
    ({ name }, i) => `${name === "__proto__" ? '["__proto__"]' : JSON.stringify(name)}: v${i}`,
  );
  const parse = new Function(
    ...columns.map((_, i) => `p${i}`),
    `return (text) => {
      const rows = [];
      for (let at = 0, end = 0; at < text.length; ) {
        ${steps.join("") || "at++;"}
        rows.push({ ${fields.join(", ")} });
      }
      return rows;
    };`,
  )(...columns.map((column) => fieldParser(column, options)));
  return (chunk) => parse(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length).toString());
}
