import { own } from "../../../base/codec/fields.ts";
import { asData } from "../../../base/codec/instances.ts";
import { describe } from "../../../base/errors/describe.ts";
import { LambentError } from "../../../base/errors/lambent-error.ts";
import { expectRecord } from "../../../base/schema/types.ts";
import type { Run } from "../../../engine/lineage/run.ts";
import type { OutputFormat } from "../../output.ts";
import { jsonOf } from "../json/writer.ts";
import { encodeLines } from "../text.ts";

export interface CsvWriteOptions {
  separator?: string;
  /** False leaves the names out. */
  header?: boolean;
  /** The columns to write, in order, or names for rows that are arrays. Left out, a pass over the rows finds them. */
  columns?: readonly string[];
  /** Puts `'` before text that a spreadsheet would run as a formula. */
  escapeFormulas?: boolean;
  /** Starts each file with a byte-order mark, which Excel needs to read it as UTF-8. */
  bom?: boolean;
}

/** The other separators too, so that a reader cannot mistake which one the file has. */
const NEEDS_QUOTES = /^$|^\s|\s$|[",;|\t\r\n]|^sep=/i;
/** Spreadsheets look past leading space, and take the full-width signs too. */
const FORMULA = /^[\t\r\n]|^\s*[=+\-@\uff1d\uff0b\uff0d\uff20]/;

export function csvLineWriter({
  separator = ",",
  escapeFormulas,
}: CsvWriteOptions): (values: readonly unknown[]) => string {
  const cell = (given: unknown): string => {
    const value = asData(given);
    if (value === null || value === undefined) return "";
    let text =
      value instanceof Date
        ? (value.toJSON() ?? "")
        : typeof value === "object" || typeof value === "function"
          ? jsonOf(value)
          : String(value);
    if (escapeFormulas && typeof value !== "number" && typeof value !== "bigint" && FORMULA.test(text))
      text = `'${text}`;
    return NEEDS_QUOTES.test(text) || text.includes(separator[0]) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return (values) => (values.length === 0 ? '""' : values.map(cell).join(separator));
}

/** `columnsOf` gives no names for rows that are arrays and have none. */
export function csvOutput(
  columnsOf: (run: Run) => Promise<readonly string[]>,
  { separator = ",", header = true, escapeFormulas, bom }: CsvWriteOptions,
): OutputFormat<unknown, readonly string[]> {
  const line = csvLineWriter({ separator, escapeFormulas });

  return {
    extension: separator === "\t" ? ".tsv" : ".csv",
    plan: columnsOf,
    encode(batches, _task, columns) {
      const valuesOf = (given: unknown): readonly unknown[] => {
        const row = asData(given);
        if (Array.isArray(row) && (columns.length === 0 || row.length === columns.length)) return row;
        if (Array.isArray(row)) {
          throw new LambentError(
            "invalid",
            `The row ${describe(row)} does not have ${columns.length} values, one for each column.`,
          );
        }
        expectRecord(row);
        return columns.map((name) => own(row, name));
      };
      const first = (bom ? "\ufeff" : "") + (header && columns.length > 0 ? `${line(columns)}\n` : "");
      return encodeLines(batches, (row) => line(valuesOf(row)), first);
    },
  };
}
