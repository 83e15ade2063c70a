import type { Timestamps } from "../schema/exact.ts";
import type { Julian } from "./calendar.ts";

export interface ValueOptions {
  /** `"date"` always gives a Date, dropping what is below a millisecond. `"string"` always gives exact ISO text. */
  timestamps?: Timestamps;
  /** Reads bytes that the file does not mark as text, as Impala and old Hive wrote strings, as UTF-8. */
  binaryAsString?: boolean;
  /** Set from the file, and not by the user. */
  julian?: Julian;
  /** Which values to leave as bytes, for a copy that is to keep their every bit. */
  verbatim?: (kind: "json" | "int96", column: string) => boolean;
}
