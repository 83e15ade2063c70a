import type { Compression } from "../../compression/codecs.ts";
import type { RecordOptions } from "../records.ts";
import type { ValueOptions } from "./value-options.ts";

export interface ParquetOptions extends RecordOptions, Omit<ValueOptions, "verbatim" | "julian"> {
  /** Fetch and give only these columns. */
  columns?: readonly string[];
}

export type ParquetCompression = Compression | "snappy" | "none";
