import { inspect } from "node:util";
import { isRecord } from "../base/codec/fields.ts";
import { renderRows } from "../table/render.ts";

const MOST_ROWS = 40;
const CELL_WIDTH = 100;
const LONGEST_TEXT = 100_000;
const MOST_MEMBERS = 500;

/** Rows as a table, and anything else as Node would show it. */
export function display(value: unknown): string | undefined {
  if (value === undefined) return undefined;
  const rows = asRows(value);
  if (!rows) return inspect(value, { depth: 4, breakLength: 100 }).slice(0, LONGEST_TEXT);
  const shown = Math.min(rows.length, MOST_ROWS);
  const rest = rows.length > shown ? `\n${shown} of ${rows.length.toLocaleString("en")} rows` : "";
  return renderRows(rows.slice(0, shown), false, CELL_WIDTH) + rest;
}

/** A list is a table if its items are alike, and are not just a few short values such as one pair. */
function asRows(value: unknown): unknown[] | undefined {
  if (value instanceof Map)
    return value.size > 0 ? Array.from(value, ([key, item]) => ({ key, value: item })) : undefined;
  if (!Array.isArray(value) || value.length === 0) return undefined;
  const first = value.slice(0, MOST_ROWS);
  const isTuple = (row: unknown): boolean => Array.isArray(row) && row.length > 0 && row.length === first[0].length;
  const isText = (row: unknown): boolean => typeof row === "string";
  const longTexts = first.every(isText) && first.join("").length > CELL_WIDTH;
  return longTexts || first.every(isRecord) || first.every(isTuple) ? value : undefined;
}

/** The names that may follow a dot. */
export function membersOf(value: unknown): string[] {
  const names = new Set<string>();
  // An array's own names are its indexes, of which there may be millions.
  const indexed = typeof value === "string" || Array.isArray(value) || ArrayBuffer.isView(value);
  let holder = indexed ? Object.getPrototypeOf(value) : Object(value);
  for (; holder && holder !== Object.prototype; holder = Object.getPrototypeOf(holder)) {
    for (const name of Object.getOwnPropertyNames(holder).slice(0, MOST_MEMBERS)) names.add(name);
  }
  names.delete("constructor");
  return [...names].filter((name) => /^[A-Za-z$][\w$]*$/.test(name)).sort();
}

/** Among the variables of an answer, the name under which the members of any dataset are given. */
export const DATASET = "";
