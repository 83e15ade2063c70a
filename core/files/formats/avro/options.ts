import type { ValueOptions } from "../parquet/value-options.ts";
import type { RecordOptions } from "../records.ts";

export interface AvroOptions extends RecordOptions, Pick<ValueOptions, "timestamps"> {
  /** Give only these columns. */
  columns?: readonly string[];
}
