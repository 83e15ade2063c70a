import type { Timestamps } from "../schema/exact.ts";

export interface ValueOptions {
  /** `"date"` always gives a Date, dropping what is below a millisecond. `"string"` always gives exact ISO text. */
  timestamps?: Timestamps;
  /** Reads bytes that the file does not mark as text, as Impala and old Hive wrote strings, as UTF-8. */
  binaryAsString?: boolean;
  /** Leaves JSON as bytes, for a copy that is to keep its every digit and space. */
  verbatim?: boolean;
}
