import { own } from "../../../base/codec/fields.ts";
import { describe } from "../../../base/errors/describe.ts";
import { isLambentError, LambentError } from "../../../base/errors/lambent-error.ts";
import type { Place } from "../../../base/errors/place.ts";
import { type Batches, pipe } from "../../../base/streams/flow.ts";
import { spool } from "../../../engine/blocks/block-reader.ts";
import { damageToSpill } from "../../../engine/blocks/frame.ts";
import { decodeBlock, encodeRows } from "../../../engine/blocks/row-frames.ts";
import { distinctNames, expectColumns } from "../column-names.ts";
import { findHeader, headerNote, type Row } from "../csv/title.ts";
import { jsonOf } from "../json/writer.ts";
import type { Reading } from "../records.ts";
import { rowBuilder } from "../row-builder.ts";
import { evidenceOf, isTyped } from "../schema/evidence.ts";
import { NOUNS, parserFor, type TextType } from "../schema/text-values.ts";
import { textTypesOf } from "../schema/zod-shapes.ts";
import type { XlsxOptions } from "./format.ts";
import { type Cell, rowsOf, type SheetRow } from "./sheet.ts";
import { openWorkbook, type Workbook } from "./workbook.ts";

const OPENING_ROWS = 200;

const textOf = (cell: Cell): string =>
  cell instanceof Date ? cell.toISOString().replace("T00:00:00.000Z", "") : String(cell ?? "");

/** A sheet is parsed once, and its cells wait in memory or on disk, since only its last row settles its width. */
export async function readXlsx(
  { reader, task, screen }: Reading<undefined>,
  options: XlsxOptions,
): Promise<Batches<unknown>> {
  const { name } = reader;
  const opening: SheetRow[] = [];
  const faults = { count: 0, first: "" };
  let [sheetName, left, right] = ["", Infinity, 0];
  async function* surveyed(): AsyncIterable<SheetRow[]> {
    try {
      const book = await openWorkbook(reader, task.settings.memoryMb * 2 ** 18);
      const sheet = chooseSheet(book, options.sheet, name, (line) => screen.note(line));
      sheetName = sheet.name;
      for await (const batch of rowsOf((await sheet.part?.body()) ?? [], book)) {
        const rows = batch.filter(({ number }) => number > (options.skipLines ?? 0));
        for (const row of rows) {
          if (opening.length < OPENING_ROWS) opening.push(row);
          if (row.cells.length > 0)
            left = Math.min(
              left,
              row.cells.findIndex((cell) => cell !== null),
            );
          right = Math.max(right, row.cells.length);
          faults.count += row.faults.length;
          faults.first ||= row.faults[0] ?? "";
        }
        if (rows.length > 0) yield rows;
      }
    } catch (error) {
      if (isLambentError(error)) throw error;
      throw new LambentError("input", `${name} is damaged (${(error as Error).message}). Open and save it again.`);
    }
  }
  const held = await spool(encodeRows(surveyed(), task.codec), task);
  if (opening.length === 0) return [];
  left = Math.min(left, right);
  if (faults.count > 0)
    screen.note(`${name}: reading null for ${faults.count} cells with no value, such as ${faults.first}.`);
  const { names, headRow } = headerOf(opening, [left, right], name, options, (line) => screen.note(line));
  expectColumns(Object.keys(options.types ?? {}), [...names, ...screen.folders.map(([column]) => column)], name);

  const given = { ...textTypesOf(options.schema), ...options.types };
  for (const [i, column] of names.entries()) {
    const cells = opening.flatMap(({ number, cells }) => (number > headRow ? [cells[left + i] ?? null] : []));
    const odd = own(given, column)
      ? undefined
      : strayText(cells.filter((cell) => cell !== null && cell !== options.nullValue));
    if (odd)
      screen.note(
        `${name}: the column "${column}" has ${describe(odd)} as text. For one type, pass { types } or { nullValue }.`,
      );
  }
  let misfit: string | undefined;
  const cellReader = (column: string, at: number, type: TextType | undefined) => (cells: Cell[]) => {
    const cell = cells[at] ?? null;
    if (cell === null || cell === options.nullValue) return null;
    const value = type ? (cell === "" && type !== "string" ? null : parserFor(type, ".")(textOf(cell))) : cell;
    if (value === undefined) misfit ??= `${column}: ${describe(cell)} is not ${NOUNS[type as TextType]}`;
    return value;
  };
  const rowOf = rowBuilder(names.map((column, i) => [column, cellReader(column, left + i, own(given, column))]));
  const place: Place = (row, problem) =>
    new LambentError("input", `${name}, sheet "${sheetName}", row ${row}${problem}`);
  return pipe(decodeBlock<SheetRow>(held, task.codec, damageToSpill), (batch) => {
    const rows: unknown[] = [];
    for (const { number, cells } of batch.filter(({ number }) => number > headRow)) {
      misfit = undefined;
      const row = rowOf(cells);
      const reason = misfit ?? screen.admit(row, rows);
      if (reason !== undefined) screen.reject(place, { line: number, reason, record: jsonOf(cells.slice(left)) });
    }
    return [rows];
  });
}

/** Text among numbers or dates, or the first of a column of numbers that were all typed as text. */
function strayText(cells: Cell[]): string | undefined {
  const texts = cells.filter((cell) => typeof cell === "string").filter((text) => text.trim() !== "");
  const isMixed = cells.some((cell) => typeof cell !== "string");
  return isMixed || texts.every((text) => isTyped(evidenceOf(text, ";"))) ? texts[0] : undefined;
}

function chooseSheet(
  { sheets }: Workbook,
  wanted: string | number | undefined,
  file: string,
  note: (line: string) => void,
): Workbook["sheets"][number] {
  const all = sheets.map(({ name }) => JSON.stringify(name)).join(", ");
  const named = typeof wanted === "number" ? sheets[wanted - 1] : sheets.find(({ name }) => name === wanted);
  const sheet = wanted === undefined ? (sheets.find(({ hidden }) => !hidden) ?? sheets[0]) : named;
  if (!sheet) throw new LambentError("input", `${file} has no sheet ${describe(wanted)}. It has ${all}.`);
  if (wanted === undefined && sheets.length > 1)
    note(`${file}: reading the sheet "${sheet.name}". For another of ${all}, pass { sheet }.`);
  return sheet;
}

/** The names of the columns from `left` up to `right`, and the number of the last row that is not data. */
function headerOf(
  opening: SheetRow[],
  [left, right]: number[],
  file: string,
  { header, skipLines }: XlsxOptions,
  note: (line: string) => void,
): { names: string[]; headRow: number } {
  const padded = (names: readonly string[]): string[] =>
    distinctNames(Array.from({ length: Math.max(right - left, names.length) }, (_, i) => names[i]?.trim() ?? ""));
  if (header !== true && header !== undefined) return { names: padded(header || []), headRow: 0 };
  const rows = opening.map(({ number, cells }): Row => {
    const texts = Array.from({ length: right - left }, (_, i) => textOf(cells[left + i] ?? null));
    const filled = texts.filter((text) => text.trim() !== "").length;
    return { cells: texts, filled, firstLine: number, lastLine: number };
  });
  const { top, doubtful } = skipLines === undefined ? findHeader(rows) : { top: 0, doubtful: false };
  const headRow = rows[top].firstLine;
  if (doubtful) {
    const choice = `{ skipLines: ${headRow - 1} } if it is a title, or { skipLines: 0 } if it is the header`;
    throw new LambentError("input", `${file} starts with a row that has few names. Pass ${choice}.`);
  }
  if (top > 0) note(`${file}: taking row ${headRow} for the header. If it is not, pass { skipLines }.`);
  const warning = header === undefined && headerNote(rows.slice(top), file);
  if (warning) note(warning);
  return { names: padded(rows[top].cells), headRow };
}
