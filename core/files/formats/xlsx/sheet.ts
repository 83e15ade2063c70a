import { MAX_COLUMNS } from "../../../base/schema/types.ts";
import type { Flow } from "../../../base/streams/flow.ts";
import { nanosOf, timeOf, timeOfDay } from "../schema/exact.ts";
import { type NumberKind, RichText, unescaped, type Workbook } from "./workbook.ts";
import { parseXml } from "./xml.ts";

export type Cell = string | number | boolean | Date | null;

export interface SheetRow {
  /** As Excel numbers it. */
  number: number;
  cells: Cell[];
  /** The cells that are null for holding an error such as #DIV/0!, or a formula that was never worked out. */
  faults: string[];
}

const DAY_MS = 86_400_000;
/** 1970-01-01, in a calendar that has a 29 February 1900. */
const [EPOCH_1900, EPOCH_1904, FALSE_LEAP_DAY] = [25_569, 24_107, 60];

/** The rows that have a value, in batches. */
export async function* rowsOf(xml: Flow<Uint8Array>, book: Workbook): AsyncIterable<SheetRow[]> {
  const rows: SheetRow[] = [];
  const inline = new RichText();
  let row: SheetRow = { number: 0, cells: [], faults: [] };
  let [column, type, style, hasFormula] = [-1, "n", 0, false];
  let stored: string | undefined;
  const value = (): Cell => {
    if (type === "inlineStr") return inline.take() || null;
    // SheetJS writes JavaScript's NaN and infinities as they are spelt.
    const isNoNumber = type === "n" && /^(NaN|-?Infinity)$/.test(stored ?? "");
    if (type === "e" || isNoNumber || (hasFormula && !stored && type !== "str")) {
      row.faults.push(`${letters(column)}${row.number} (${stored || "a formula with no saved result"})`);
      return null;
    }
    return stored === undefined || (stored === "" && type !== "str")
      ? null
      : cellOf(stored, type, book.kinds[style], book);
  };
  const chunks = parseXml(xml, {
    open(name, attribute) {
      inline.open(name);
      if (name === "row")
        [row, column] = [{ number: Number(attribute("r") ?? row.number + 1), cells: [], faults: [] }, -1];
      hasFormula = name === "f" || (hasFormula && name !== "c");
      if (name !== "c") return;
      const address = attribute("r");
      column = address ? columnOf(address) : column + 1;
      if (!(column >= 0 && column < MAX_COLUMNS)) throw new Error(`a cell has the address ${address}`);
      [type, style, stored] = [attribute("t") ?? "n", Number(attribute("s") ?? 0), undefined];
    },
    close(name, text) {
      inline.close(name, text);
      if (name === "v") stored = text;
      if (name === "row" && row.cells.length + row.faults.length > 0) rows.push(row);
      const cell = name === "c" ? value() : null;
      if (cell === null) return;
      while (row.cells.length < column) row.cells.push(null);
      row.cells[column] = cell;
    },
  });
  for await (const _ of chunks) yield rows.splice(0);
  yield rows;
}

function cellOf(stored: string, type: string, kind: NumberKind = "number", book: Workbook): Cell {
  if (type === "str") return unescaped(stored);
  if (type === "b") return stored === "1" || stored === "true";
  if (type === "d") return nanosOf(stored) === undefined ? stored : timeOf(nanosOf(stored) as bigint);
  const number = Number(stored);
  const value = type === "s" ? book.strings[number] : number;
  if (value === undefined || Number.isNaN(value)) throw new Error(`a cell has the value "${stored.slice(0, 20)}"`);
  if (type === "s" || kind === "number") return value;
  // A double holds the day to within a microsecond, and Excel shows no more than milliseconds.
  const millis = Math.round(number * DAY_MS);
  if (kind === "duration" || (kind === "time" && millis >= 0 && millis <= DAY_MS))
    return timeOfDay(BigInt(millis) * 1_000_000n);
  const epoch = book.from1904 ? EPOCH_1904 : EPOCH_1900 - (number >= 1 && number < FALSE_LEAP_DAY ? 1 : 0);
  const date = new Date(millis - epoch * DAY_MS);
  return Number.isNaN(date.getTime()) ? number : date;
}

function columnOf(address: string): number {
  let column = 0;
  for (let at = 0; address.charCodeAt(at) >= 65; at++) column = column * 26 + (address.charCodeAt(at) & 31);
  return column - 1;
}

export function letters(column: number): string {
  return (column >= 26 ? letters(Math.floor(column / 26) - 1) : "") + String.fromCharCode(65 + (column % 26));
}
