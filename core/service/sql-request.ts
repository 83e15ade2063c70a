import type { SaveMode } from "../files/destination.ts";
import type { TableKind } from "../table/kind-at.ts";

export const PRINTED = ["grid", "json", "csv"] as const;
export const SAVED = ["parquet", "json", "csv"] as const;
export const TABLE_KINDS: readonly TableKind[] = ["parquet", "csv", "json", "avro", "xlsx"];

/** The parameters of the job behind `lambent sql`. */
export interface SqlRequest {
  /** Left out, the only table is described. */
  query?: string;
  /** Paths, by name. */
  tables: Record<string, string>;
  /** For the query's `$name`s. */
  values: Record<string, string>;
  inputFormat?: TableKind;
  format: (typeof PRINTED | typeof SAVED)[number];
  /** The most rows to print. */
  limit?: number;
  save?: { folder: string; mode?: SaveMode; partitionBy?: string[] };
}
