import type { Schema } from "../../base/schema/types.ts";
import type { ParquetCompression } from "../../files/formats/parquet/options.ts";

/** The kind of file that DuckDB is to write. */
export type Encoding =
  { format: "parquet"; compression: ParquetCompression } | { format: "json" } | { format: "csv"; separator: string };

export interface ColumnsPlan {
  /** With the columns of `partitionBy`. */
  schema: Schema;
  /** Those to write, in order. */
  columns: readonly string[];
  partitionBy: readonly string[];
  encoding: Encoding;
}
