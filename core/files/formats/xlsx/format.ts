import { expectArgument } from "../../../base/errors/arguments.ts";
import { checkHeader } from "../csv/options.ts";
import type { RecordFormat, RecordOptions } from "../records.ts";

/* The half of the reader that a driver needs. The rest is loaded by the tasks that use it. */

export interface XlsxOptions extends RecordOptions {
  /** A sheet's name, or its position from 1. Left out, it is the first that is not hidden. */
  sheet?: string | number;
  /** For sheets with no header: false, which names the columns `_c0`, `_c1`…, or their names. */
  header?: boolean | readonly string[];
  /** How many rows come before the header. Left out, a title is noticed and passed over. */
  skipLines?: number;
  /** Text that means null, as an empty cell does. */
  nullValue?: string;
}

export const XLSX_OPTIONS = ["sheet", "header", "skipLines", "nullValue"] as const;

export function xlsxFormat(options: XlsxOptions): RecordFormat<undefined> {
  const { sheet = 1, nullValue = "" } = options;
  const isSheet = typeof sheet === "string" || (Number.isInteger(sheet) && sheet >= 1);
  expectArgument(isSheet, "xlsxFile", "the name of a sheet, or its position from 1", sheet);
  expectArgument(typeof nullValue === "string", "xlsxFile", "text as its nullValue", nullValue);
  checkHeader("xlsxFile", options);
  return {
    kind: "xlsx",
    traits: XLSX_OPTIONS.map((name) => options[name]),
    splittable: () => false,
    nullIsMissing: true,
    read: async (reading) => (await import("./reader.ts")).readXlsx(reading, options),
  };
}
