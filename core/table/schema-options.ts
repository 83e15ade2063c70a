import type { Schema } from "../base/schema/types.ts";

export interface SchemaOptions {
  /** All the columns. With it, no pass over the rows is needed. */
  schema?: Schema;
  /** The types of some columns. The others are inferred. */
  types?: Schema;
}
