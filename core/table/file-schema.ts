import type { InputFile } from "../files/listing.ts";
import type { FolderTypes } from "../files/formats/folders/folder-types.ts";
import type { Origin } from "../files/formats/parquet/origin.ts";
import type { Shapes } from "../files/formats/parquet/shapes.ts";
import type { Schema } from "../base/schema/types.ts";
import type { Node } from "../engine/lineage/node.ts";
import type { Run } from "../engine/lineage/run.ts";

/** Parquet files as one table. A file that is damaged is among them, and fails the query that needs it. */
export interface ParquetTable {
  schema: Schema;
  shapes: Shapes;
  files: InputFile[];
  folders: FolderTypes;
}

/** What is known of a dataset as a table without a look at its rows. */
export interface Declared {
  schema(run: Run): Promise<Schema>;
  origin?(run: Run): Promise<Origin>;
  /** Set if its rows are just those of some Parquet files, so that SQL can read the files itself. */
  parquet?(run: Run): Promise<ParquetTable>;
  /** The user's functions have seen the rows since, and may have given them more columns. */
  open?: boolean;
}

export const declared = new WeakMap<Node, Declared>();

/** For an operator that picks or moves rows and makes none: what is known of its input is true of its result. */
export function sameColumns<N extends Node>(input: Node, result: N, { callsUsersCode = false } = {}): N {
  const known = declared.get(input);
  if (known) declared.set(result, { schema: known.schema, origin: known.origin, open: known.open || callsUsersCode });
  return result;
}
