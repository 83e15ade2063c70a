import { isRecord, own } from "../base/codec/fields.ts";
import { asData } from "../base/codec/instances.ts";
import { type ColumnType, nameOf, partsOf, type Schema } from "../base/schema/types.ts";
import { jsonOf } from "../files/formats/json/writer.ts";

/** Characters that take two cells of a terminal, and those that take none. */
const WIDE = /[\p{Emoji_Presentation}\p{Script=Han}\u3000-\u30ff\uac00-\ud7a3\uff01-\uff60]/gu;
const NARROW = /[\p{Mn}\p{Me}\p{Cf}]/gu;

/** Data must not move the cursor, change colours or reorder the line. */
function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (control) => {
    const escaped = JSON.stringify(control).slice(1, -1);
    return escaped === control ? `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}` : escaped;
  });
}

function widthOf(text: string): number {
  return [...text].length + (text.match(WIDE)?.length ?? 0) - (text.match(NARROW)?.length ?? 0);
}

function textOf(given: unknown): string {
  const value = asData(given, false);
  if (value === null || value === undefined) return "NULL";
  if (value instanceof Date) return String(value.toJSON());
  if (value instanceof Uint8Array) return `0x${Buffer.from(value).toString("hex")}`;
  return typeof value === "object" ? jsonOf(value, false) : String(value);
}

/** Rows as a grid. Text longer than `truncate` is cut; numbers and times never are. The columns `names` come first. */
export function renderRows(given: unknown[], more: boolean, truncate: number, names: string[] = []): string {
  if (given.length === 0) return more ? "(no rows shown)" : "(no rows)";
  const rows = given.map((each): Record<string, unknown> => {
    const row = asData(each, false);
    if (Array.isArray(row)) return Object.fromEntries(row.map((value, i) => [`_${i + 1}`, value]));
    return isRecord(row) ? row : { value: row };
  });
  const isNumber = (value: unknown): boolean => typeof value === "number" || typeof value === "bigint";
  const cellOf = (value: unknown): string => {
    if (isNumber(value) || value instanceof Date) return textOf(value);
    const letters = [...printable(textOf(value).slice(0, 2 * truncate + 2))];
    return letters.length <= truncate ? letters.join("") : `${letters.slice(0, truncate - 1).join("")}…`;
  };
  const columns = [...new Set([...names, ...rows.flatMap(Object.keys)])].map((name) => {
    const values = rows.map((row) => own(row, name));
    const cells = [printable(name), ...values.map(cellOf)];
    const width = cells.reduce((most, cell) => Math.max(most, widthOf(cell)), 0);
    const right = values.some(isNumber) && values.every((value) => isNumber(value ?? 0));
    const pad = (cell: string): string => " ".repeat(width - widthOf(cell));
    return { width, cells: cells.map((cell) => (right ? pad(cell) + cell : cell + pad(cell))) };
  });
  const rule = `+${columns.map(({ width }) => "-".repeat(width + 2)).join("+")}+`;
  const line = (at: number): string => `| ${columns.map(({ cells }) => cells[at]).join(" | ")} |`;
  const note = more ? [`only the first ${rows.length === 1 ? "row is" : `${rows.length} rows are`} shown`] : [];
  return [rule, line(0), rule, ...rows.map((_, i) => line(i + 1)), rule, ...note].join("\n");
}

/** A tree, as Spark prints one. */
export function renderSchema(schema: Schema): string {
  const branches = (type: ColumnType, indent: string): string[] => {
    return partsOf(type).flatMap(([name, part]) => [
      `${indent}|-- ${printable(name)}: ${nameOf(part)}`,
      ...branches(part, `${indent}|    `),
    ]);
  };
  return ["root", ...branches(schema, " ")].join("\n");
}
